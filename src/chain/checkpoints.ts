import { domainSeparator, encodeFunctionData, erc1271Abi, keccak256, stringToHex } from "viem";
import { isHash } from "../core/bytes";
import type { Checkpoint, Hex, SignedCheckpoint } from "../core/checkpoint";
import { RejectedError } from "../core/errors";
import { A_HASH, badField } from "../core/field";
import type { Connection } from "./connection";
import { ABIS, domainOf, type Deployment } from "./contracts";
import { recoverSigner } from "./signature";
import type { Signer } from "./signer";
import type { ContractCall } from "./submitter";
import { sameHex, toUint } from "./values";

/** A signed checkpoint, with the RFC 6962 proof that it extends its log's head. */
export interface ProvedCheckpoint {
  checkpoint: SignedCheckpoint;
  /** The head's size: 0, with an empty proof, for a log's first anchor. */
  from: number;
  /** In hex with no prefix. */
  proof: readonly string[];
}

type LogCheckpoint = Checkpoint & { logId: Hex };

const TYPE_HASH = keccak256(
  stringToHex(
    "Checkpoint(bytes32 logId,uint64 size,bytes32 root,uint64 batch,uint64 records,uint64 pauses,uint64 sealedAt)",
  ),
);

const separators = new WeakMap<Deployment, Hex>();

/** The EIP-712 digest that a log's signer signs. It is written out, since a relayer computes one per request. */
export function checkpointDigest(deployment: Deployment, checkpoint: LogCheckpoint): Hex {
  const separator = separators.get(deployment) ?? domainSeparator({ domain: domainOf(deployment, "anchor") });
  separators.set(deployment, separator);
  const words = Object.values(toStruct(checkpoint)).map((value) =>
    typeof value === "bigint" ? value.toString(16).padStart(64, "0") : value.slice(2),
  );
  return keccak256(`0x1901${separator.slice(2)}${keccak256(`${TYPE_HASH}${words.join("")}`).slice(2)}`);
}

/**
 * Signs a checkpoint for one chain's anchor contract.
 *
 * @example
 * const signed = await signCheckpoint(network, signer, { ...checkpoint, logId });
 */
export async function signCheckpoint(
  deployment: Deployment,
  signer: Signer,
  { logId, size, root, batch, records, pauses, sealedAt }: LogCheckpoint,
): Promise<SignedCheckpoint> {
  const checkpoint = { logId, size, root, batch, records, pauses, sealedAt };
  return { ...checkpoint, signature: await signer.signHash(checkpointDigest(deployment, checkpoint)) };
}

/** The key that signed a checkpoint, or `undefined` for a signature that the contract would not take. */
export function checkpointSigner(
  deployment: Deployment,
  checkpoint: SignedCheckpoint,
): Promise<Hex | undefined> {
  return recoverSigner(checkpointDigest(deployment, checkpoint), checkpoint.signature);
}

/** Whether `account` signed `digest`: by its key, which needs no node, or else as an ERC-1271 wallet. */
export async function isSignedBy(
  connection: Connection,
  account: Hex,
  digest: Hex,
  signature: Hex,
): Promise<boolean> {
  if (sameHex((await recoverSigner(digest, signature)) ?? "", account)) return true;
  if (!(await connection.hasCode(account))) return false;
  const data = encodeFunctionData({
    abi: erc1271Abi,
    functionName: "isValidSignature",
    args: [digest, signature],
  });
  try {
    // A wallet accepts by answering with the function's selector.
    return (await connection.call({ to: account, data })).startsWith(data.slice(0, 10).padEnd(66, "0"));
  } catch (error) {
    if (error instanceof RejectedError) return false;
    throw error;
  }
}

/** The call that anchors checkpoints of any logs, in order. Anyone may send it. */
export function anchorCheckpointsCall(
  { contracts }: Deployment,
  items: readonly ProvedCheckpoint[],
): ContractCall {
  const submissions = items.map(({ checkpoint, from, proof }) => ({
    checkpoint: toStruct(checkpoint),
    fromSize: toUint(from, "from"),
    proof: proof.map((hash) => toWord(hash, "proof")),
    signature: checkpoint.signature,
  }));
  const data = encodeFunctionData({
    abi: ABIS.anchor,
    functionName: "anchorCheckpoints",
    args: [submissions],
  });
  return { to: contracts.anchor, data };
}

/** A hash of the ledger, as the contracts take it. */
export function toWord(hash: string, field: string): Hex {
  return isHash(hash) ? `0x${hash}` : badField(field, A_HASH, hash);
}

type Struct = Record<"logId" | "root", Hex> & Record<Exclude<keyof Checkpoint, "root">, bigint>;

/** The fields are in the order of the EIP-712 type. */
function toStruct({ logId, size, root, batch, records, pauses, sealedAt }: LogCheckpoint): Struct {
  return {
    logId: toWord(logId.slice(2).toLowerCase(), "logId"),
    size: toUint(size, "size"),
    root: toWord(root, "root"),
    batch: toUint(batch, "batch"),
    records: toUint(records, "records"),
    pauses: toUint(pauses, "pauses"),
    sealedAt: toUint(sealedAt, "sealedAt"),
  };
}
