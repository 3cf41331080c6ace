import type { Checkpoint } from "../core/checkpoint";
import type { LogEvent } from "../core/entry";
import { TmlError } from "../core/errors";
import type { Json } from "../core/json-value";
import { Ledger } from "../ledger/ledger";
import type { LedgerOptions } from "../ledger/options";
import type { Erasure } from "../ledger/privacy/erase";
import type { KeyOwner } from "../ledger/privacy/key-ring";
import type { LoggedEntry } from "../ledger/reader";
import { Controller } from "./controller";
import { findServer, type ServerCall } from "./http/server-file";
import type { Resolution, Review, Unlock } from "./review";

/** What an operator does that writes to a ledger. */
export type Oversight = Pick<Ledger, "seal" | "erase"> & Pick<Controller, "resolve" | "unlock">;

/**
 * Does an operator's work on a ledger: through `tml serve` if one holds the writer's lock, and otherwise as the
 * writer itself.
 *
 * @example
 * const checkpoint = await oversee("ledger", (ledger) => ledger.seal());
 */
export async function oversee<T>(
  dir: string,
  work: (oversight: Oversight) => Promise<T>,
  options: LedgerOptions = {},
): Promise<T> {
  let ledger: Ledger;
  const started = (options.now ?? Date.now)();
  const server = findServer(dir);
  try {
    // The lock, not the file, says whether a server runs: a killed one leaves its file behind.
    ledger = await Ledger.open(dir, server ? { ...options, lockWaitMs: 0 } : options);
  } catch (error) {
    if (!server || !(error instanceof TmlError && error.code === "LEDGER_LOCKED")) throw error;
    return work(remote((route, body) => server(route, body, error)));
  }
  try {
    return await work(local(ledger, started));
  } finally {
    await ledger.close();
  }
}

/** Passes a command to a gate of the running `tml serve`. `locked`, the writer's refusal, is thrown if none runs. */
export async function commandGate(dir: string, name: string, input: Json, locked: Error): Promise<Json> {
  const server = findServer(dir);
  if (!server) throw locked;
  return ((await server(`/v1/gates/${encodeURIComponent(name)}`, input, locked)) as { result: Json }).result;
}

function local(ledger: Ledger, started: number): Oversight {
  async function controlled<T>(work: (controller: Controller) => Promise<T>): Promise<T> {
    // The caller hears of failures as errors, and the lock is no news to whoever lifts it.
    const controller = await Controller.open(ledger, { stderr: { write: () => undefined } });
    return work(controller).finally(() => controller.close());
  }
  return {
    async seal() {
      // Opening has already sealed a batch that was overdue.
      const latest = ledger.reader.latestCheckpoint();
      return (await ledger.seal()) ?? (latest && latest.sealedAt >= started ? latest : undefined);
    },
    erase: (owner) => ledger.erase(owner),
    resolve: (sequenceId, resolution) =>
      controlled((controller) => controller.resolve(sequenceId, resolution)),
    unlock: (unlock) => controlled((controller) => controller.unlock(unlock)),
  };
}

function remote(post: (route: string, body: object) => ReturnType<ServerCall>): Oversight {
  return {
    seal: async () =>
      ((await post("/v1/seal", {})) as { checkpoint: Checkpoint | null }).checkpoint ?? undefined,
    async erase(owner: KeyOwner) {
      const body = "session" in owner ? { session_id: owner.session } : owner;
      const { key_ids, ...erasure } = (await post("/v1/erasures", body)) as Omit<Erasure, "keyIds"> & {
        key_ids: string[];
      };
      return { ...erasure, keyIds: key_ids };
    },
    resolve: (id: number, resolution: Resolution) =>
      post(`/v1/reviews/${id}/resolution`, resolution) as Promise<Review>,
    unlock: (unlock: Unlock) => post("/v1/unlock", unlock) as Promise<LoggedEntry<LogEvent>>,
  };
}
