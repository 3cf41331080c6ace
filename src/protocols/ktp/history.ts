import { z } from "zod";
import { Turns } from "../../controller/turns";
import { RejectedError } from "../../core/errors";
import type { Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import { refuseNewer } from "../../core/version";
import type { Ledger } from "../../ledger/ledger";
import { hashOf } from "./action";
import { Agents, CHANGE, type Change } from "./agents";
import type { OracleKey, TrustedKeys } from "./keys";

const HISTORY_EVENT = "ktp.history";
const HISTORY_TYPE = "ktp-history+jwt";
const PAGE_SIZE = 500;

const LINK = z.object({ position: z.int(), previous: z.string(), time: z.number(), change: CHANGE });
const LOGGED = LINK.extend({ token: z.string() });
type Link = z.infer<typeof LINK>;

/** The Proof of Resilience ledger: a chain of changes, each signed by the oracle and logged (KTP §10.4). */
export class History {
  readonly agents = new Agents();
  /** Where each link lies in the ledger. */
  private readonly indexes: number[] = [];
  private readonly turns = new Turns<"write">();
  private head = "";

  constructor(private readonly ledger: Ledger) {
    for (const { index } of ledger.reader.events(HISTORY_EVENT)) {
      const { token: _, ...link } = this.read(index);
      this.admit(link);
      this.apply(link, index);
    }
  }

  get length(): number {
    return this.indexes.length;
  }

  /** Gives the signed link once it is on disk. */
  add(change: Change, key: OracleKey, time: number): Promise<string> {
    return this.turns.take("write", async () => {
      const link = { position: this.length, previous: this.head, time, change };
      const token = await key.sign(HISTORY_TYPE, link);
      await this.store(link, token);
      return token;
    });
  }

  /** Takes over the next link of another oracle's history. */
  adopt(token: string, keys: TrustedKeys): Promise<void> {
    return this.turns.take("write", async () => {
      const { payload } = await keys.verify(token, HISTORY_TYPE);
      await this.store(conform(LINK, payload, "the primary's history"), token);
    });
  }

  page(from: number): string[] {
    return this.indexes.slice(from, from + PAGE_SIZE).map((index) => this.read(index).token);
  }

  private read(index: number): z.infer<typeof LOGGED> {
    const { body } = this.ledger.reader.entry(index);
    refuseNewer(body, 1, `entry ${index}`);
    return conform(LOGGED, body, `entry ${index}`);
  }

  private async store(link: Link, token: string): Promise<void> {
    this.admit(link);
    const { index } = await this.ledger.appendEvent(HISTORY_EVENT, { version: 1, ...link, token } as Json);
    this.apply(link, index);
  }

  private admit({ position, previous, change }: Link): void {
    if (position !== this.length || previous !== this.head) {
      throw new RejectedError("HISTORY_FORKED", `link ${position} does not continue this oracle's history`);
    }
    this.agents.admit(change);
  }

  private apply(link: Link, index: number): void {
    this.agents.apply(link.change);
    this.indexes.push(index);
    this.head = hashOf(link);
  }
}
