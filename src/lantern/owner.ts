import { FundedAccount } from "../chain/account";
import type { Connection } from "../chain/connection";
import type { KeyFileOptions } from "../chain/key-file";
import { chainLabel, type Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import { sendWrite } from "../chain/send";
import type { Signer } from "../chain/signer";
import type { Submitter } from "../chain/submitter";
import { sameHex } from "../chain/values";
import type { Write } from "../chain/write";
import type { Hex } from "../core/checkpoint";
import { InputError, RejectedError, UnavailableError } from "../core/errors";
import { RelayerClient } from "../relayer/client/relayer-client";
import type { Keyring } from "./keyring";
import { relayerInfo, relayerUrlOf } from "./lane";
import type { OnNotice } from "./notice";
import { codeOf, describe, throwWorst, type Failure } from "./problem";

/** How the owner's writes get signed and paid for. */
export interface OwnerOptions extends KeyFileOptions {
  /** The owner's key. Default: the ledger's `keys/owner.json`, if it is there. */
  ownerKey?: Signer;
  /** Sign nothing, even if the key is here: throw `OwnerNeededError` with whatever is still to be written. */
  unsigned?: boolean;
  /** A funded account that pays for the gas, so that no relayer is needed. */
  payer?: Signer;
  signal?: AbortSignal;
  onNotice?: OnNotice;
}

/** A write that was mined. */
export interface SentWrite {
  chainId: number;
  /** The contract's function, such as `openLog`. */
  name: string;
  transaction: Hex;
}

/** The owner's key is elsewhere. Have the owner make `writes`, in order, and then repeat the same call. */
export class OwnerNeededError extends UnavailableError {
  constructor(
    readonly owner: Hex,
    readonly writes: { network: Network; write: Write }[],
  ) {
    const list = writes.map(({ network, write }) => `${write.name} on ${chainLabel(network)}`).join(", ");
    super("OWNER_NEEDED", `the owner ${owner} must sign ${list}; its key is not here`);
  }
}

/** Says which writes a chain still lacks. As it goes by the chain's state, any step can be run again. */
export type Plan = (connection: Connection) => Promise<Write[]>;

export interface Outcome {
  sent: SentWrite[];
  /** The networks that lack nothing now. */
  done: Network[];
  failures: Failure[];
  /** Throws unless all networks are done. */
  requireAll(): void;
}

/** An account that writes to a ledger's networks. */
export interface Account {
  address: Hex;
  /** Called only if something must be signed. It gives `undefined` if the key is elsewhere. */
  unlock(): Promise<Signer | undefined>;
}

export function ownerAccount(address: Hex, keys: Keyring, { ownerKey }: OwnerOptions): Account {
  const checked = (key: Signer | undefined): Signer | undefined => {
    if (!key || sameHex(key.address, address)) return key;
    throw new InputError("WRONG_OWNER", `the ledger's owner is ${address}, but this key is ${key.address}`);
  };
  checked(ownerKey);
  return { address, unlock: async () => ownerKey ?? checked(await keys.unlock("owner")) };
}

/** Carries out a plan on all networks at once, so that one that is down holds back no other. */
export async function carryOut(
  networks: readonly Network[],
  account: Account,
  plan: Plan,
  options: OwnerOptions,
): Promise<Outcome> {
  const outcome: Omit<Outcome, "requireAll"> = { sent: [], done: [], failures: [] };
  const unsigned: OwnerNeededError["writes"] = [];
  const attempt = async (network: Network): Promise<unknown> => {
    const connection = await openConnection(network, { signal: options.signal });
    const writes = await plan(connection);
    if (writes.length === 0) return outcome.done.push(network);
    const signer = options.unsigned ? undefined : await account.unlock();
    if (!signer) return unsigned.push(...writes.map((write) => ({ network, write })));
    const submitter = await submitterFor(connection, options);
    for (const write of writes) {
      const { transaction } = await sendWrite(connection, write, { signer, submitter });
      outcome.sent.push({ chainId: network.chainId, name: write.name, transaction });
      const message = `${chainLabel(network)}: ${write.name} is mined, in ${transaction}`;
      options.onNotice?.({ level: "info", code: "MINED", message });
    }
    return outcome.done.push(network);
  };
  await Promise.all(
    networks.map((network) =>
      attempt(network)
        // The contract refuses a write that has just been made, by a lantern or by a run that was killed.
        .catch((error: unknown) =>
          error instanceof RejectedError ? attempt(network) : Promise.reject(error),
        )
        .catch((error: unknown) => outcome.failures.push({ network, error })),
    ),
  );
  const requireAll = (): void => {
    if (unsigned.length > 0) {
      for (const failure of outcome.failures) {
        options.onNotice?.({ level: "warning", code: codeOf(failure.error), message: describe(failure) });
      }
      throw new OwnerNeededError(account.address, unsigned);
    }
    throwWorst(outcome.failures, "run the same command again to finish");
  };
  return { ...outcome, requireAll };
}

async function submitterFor(connection: Connection, { payer, signal }: OwnerOptions): Promise<Submitter> {
  if (payer) return new FundedAccount(connection, payer);
  const relayer = await RelayerClient.connect(relayerUrlOf(connection.network), { signal });
  await relayerInfo(relayer, connection.network);
  return relayer;
}
