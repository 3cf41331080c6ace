import { RejectedError, UnavailableError } from "../core/errors";
import type { Connection } from "./connection";
import { isLocalChain } from "./network";
import { signWrite } from "./signed-write";
import type { Signer } from "./signer";
import type { ContractCall, Submission, Submitter } from "./submitter";
import { sameHex } from "./values";
import { directCall, type Write } from "./write";

/** Who makes a write, and who gets it mined. */
export interface Actor {
  signer: Signer;
  submitter: Submitter;
}

/** How long the signature of a write that is sent at once stays good. */
const VALID_MS = 3_600_000;
/** How long to wait for the connection's nodes to reach a write's block. */
const CATCH_UP_MS = 10_000;

/**
 * Makes a write as `signer`: directly if the submitter is that same account, and otherwise signed.
 *
 * @example
 * await sendWrite(connection, openLog({ name: "prod", signer: key.address }), { signer: owner, submitter: relayer });
 */
export async function sendWrite(
  connection: Connection,
  write: Write,
  { signer, submitter }: Actor,
): Promise<Submission> {
  const { network } = connection;
  const call = sameHex(submitter.address ?? "", signer.address)
    ? directCall(network, write)
    : await signWrite(network, write, signer, (await chainTime(connection)) + VALID_MS);
  return sendCall(connection, call, submitter);
}

/** Gets a call mined, and gives the connection's nodes time to see it, so that the next read does. */
export async function sendCall(
  connection: Connection,
  call: ContractCall,
  submitter: Submitter,
): Promise<Submission> {
  const { transaction, blockNumber } = await submitter.submit(call).catch(async (error: unknown) => {
    // A relayer has one code for all reverts. Running the call gives the contract's own.
    if (error instanceof RejectedError && error.code === "CALL_REVERTED" && submitter.address === undefined) {
      await connection.call(call, { present: true }).catch(unlessUnavailable);
    }
    throw error;
  });
  if (connection.network.rpcUrl !== undefined) {
    await connection.until(
      async () => (await connection.head()).number >= blockNumber || undefined,
      CATCH_UP_MS,
    );
  }
  return { transaction, blockNumber };
}

/** The time in milliseconds. A local chain's clock may have been set ahead of ours. */
export async function chainTime(connection: Connection): Promise<number> {
  const head = isLocalChain(connection.network)
    ? await connection.head().catch(unlessUnavailable)
    : undefined;
  return Math.max(connection.now(), head?.time ?? 0);
}

function unlessUnavailable(error: unknown): undefined {
  if (error instanceof UnavailableError) return undefined;
  throw error;
}
