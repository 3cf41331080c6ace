import type { Block } from "../../chain/rpc-values";
import type { Hex, SignedCheckpoint } from "../../core/checkpoint";
import { UnavailableError } from "../../core/errors";
import { httpError } from "../../io/http-api";
import type { LogStatus } from "../client/protocol";
import type { ChainLog, LogHead } from "../node";
import type { Service } from "../service";
import type { Db, Row } from "../store/tables";
import { queueRoots } from "./roots";

/** A row of `logs`, with its checkpoints parsed. */
export type Log = Omit<Row<"logs">, "head" | "latest"> & {
  head: LogHead | null;
  latest: SignedCheckpoint | null;
};

const BLANK = {
  checked_block: 0,
  expires_at: 0,
  latest_size: 0,
  client: "",
  urgent: 0,
  urgent_size: 0,
  stranded: 0,
  unstamped: 0,
} as const;

/** How long a request for a known log waits for the chain, and how long it then goes unasked. */
const PATIENCE_MS = 3_000;

/** Answers for logs from the database, and asks the chain when that is old or would lead to a refusal. */
export class LogBook {
  #chainAwayUntil = 0;

  constructor(private readonly service: Service) {}

  /** Whether what is stored of a log may be used without asking the chain. */
  reliesOn({ expires_at }: Log): boolean {
    return this.service.config.now() < Math.max(expires_at, this.#chainAwayUntil);
  }

  /** `fits` says whether the stored state is good enough; if not, only the chain's word will do. */
  async find(id: Hex, fits?: (log: Log) => boolean): Promise<Log> {
    const { store, config } = this.service;
    const stored = await readLog(store.db, id);
    const usable = stored && (!fits || fits(stored)) ? stored : undefined;
    if (usable && this.reliesOn(usable)) return usable;
    const log = await (usable ? this.#refreshOr(usable) : refreshLog(this.service, id));
    if (!log) throw httpError(404, "UNKNOWN_LOG", `no log ${id} is open on chain ${config.network.chainId}`);
    return log;
  }

  /** While the chain is away, requests are taken on its last word. It is asked again before gas is spent. */
  async #refreshOr(stored: Log): Promise<Log | undefined> {
    let timer: NodeJS.Timeout | undefined;
    const impatience = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new UnavailableError("UNREACHABLE", "the chain is slow")), PATIENCE_MS);
    });
    try {
      return await Promise.race([refreshLog(this.service, stored.id), impatience]);
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      this.#chainAwayUntil = this.service.config.now() + PATIENCE_MS;
      return stored;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** Reads a log from the chain and stores what it finds. Gives nothing if the chain has no such log. */
export async function refreshLog(
  { store, node, config }: Service,
  id: Hex,
  head?: Block,
): Promise<Log | undefined> {
  const expiresAt = config.now() + config.roundMs;
  const onChain = await node.log(id, head);
  if (!onChain) return undefined;
  return store.write(async (db) => {
    await db
      .insertInto("logs")
      .values({ id, signer: onChain.signer, standing: onChain.standing, ...BLANK })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const log = (await readLog(db, id, { lock: store.locksRows })) as Log;
    return log.checked_block > onChain.blockNumber ? log : update(db, log, onChain, expiresAt);
  });
}

async function update(db: Db, log: Log, onChain: ChainLog, expiresAt: number): Promise<Log> {
  const { signer, standing, head, blockNumber } = onChain;
  const values: Partial<Row<"logs">> = {
    signer,
    standing,
    head: head && JSON.stringify(head),
    checked_block: blockNumber,
    expires_at: expiresAt,
  };
  if (head?.root !== log.head?.root || signer !== log.signer) values.stranded = 0;
  // The contract will no longer take this checkpoint, but it was acknowledged, so its root is pooled.
  if ((signer !== log.signer || standing !== "open") && log.latest && log.latest.size > (head?.size ?? 0)) {
    await queueRoots(db, log.client, [log.latest.root]);
  }
  if (signer !== log.signer) {
    // What a former key queued binds nobody: it may have been a thief's.
    const latest = await db
      .selectFrom("checkpoints")
      .select(["signed", "size"])
      .where((eb) => eb.and({ log_id: log.id, signer }))
      .orderBy("size", "desc")
      .limit(1)
      .executeTakeFirst();
    Object.assign(values, { latest: latest?.signed ?? null, latest_size: latest?.size ?? 0, urgent_size: 0 });
  }
  return logOf(
    await db
      .updateTable("logs")
      .set(values)
      .where("id", "=", log.id)
      .returningAll()
      .executeTakeFirstOrThrow(),
  );
}

/** With `lock`, within a write, it keeps other replicas off the log until that ends. */
export async function readLog(db: Db, id: Hex, { lock = false } = {}): Promise<Log | undefined> {
  const query = db.selectFrom("logs").selectAll().where("id", "=", id);
  const row = await (lock ? query.forUpdate() : query).executeTakeFirst();
  return row && logOf(row);
}

function logOf(row: Row<"logs">): Log {
  const head = JSON.parse(row.head ?? "null") as Log["head"];
  return { ...row, head, latest: JSON.parse(row.latest ?? "null") as Log["latest"] };
}

export function needsProofFrom({ stranded, head }: Log): number | null {
  return stranded && head ? head.size : null;
}

export function statusOf(log: Log): LogStatus {
  const { id, signer, standing, head, latest } = log;
  const anchored = head && { size: head.size, root: head.root };
  return { logId: id, signer, standing, head: anchored, latest, needsProofFrom: needsProofFrom(log) };
}
