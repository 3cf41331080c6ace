import { InputError, UnavailableError } from "../../core/errors";
import { quote, type Json, type JsonObject } from "../../core/json-value";
import { refuseNewer } from "../../core/version";
import type { Envelope } from "../../ledger/privacy/envelope";
import { KEY_DESTROYED } from "../../ledger/privacy/erase";
import type { LedgerReader } from "../../ledger/reader";
import { reject } from "./errors";
import { ReceiptIndex } from "./receipt-index";
import { digestOf } from "./receipt/jws";

export const RECEIPT_EVENT = "jep.receipt";

/** The body of a `jep.receipt` event. `chain` is the nonce of the chain's first receipt. */
export interface ReceiptEvent extends JsonObject {
  version: 1;
  chain: string;
  id: string;
  hash: string;
  jws: string;
  /** Tier 3, under an erasable key. */
  content?: Envelope;
  time_unverified?: true;
}

/** The `time_anchor` of a receipt that a ledger holds: the name of its own entry there. */
export function timeAnchorOf(id: string): string {
  return `tml:jep:${id}`;
}

const KEPT_BYTES = 4 * 1024 * 1024;

interface Found {
  event: ReceiptEvent;
  index: number;
}

/** Finds the receipts in a ledger, by nonce, by hash and by chain. */
export class ReceiptLog {
  #index: ReceiptIndex | undefined;
  /** Entries by position, since a chain in use is read again for each receipt that extends it. */
  readonly #kept = new Map<number, ReceiptEvent>();
  #keptBytes = 0;

  /** `writes` is for the holder of the writer's lock, who keeps the index on disk. */
  constructor(
    private readonly reader: LedgerReader,
    private readonly writes = false,
  ) {}

  /** Takes an event that was just appended, which saves reading it back. */
  observe(event: ReceiptEvent, index: number): void {
    if (this.#keptBytes > KEPT_BYTES) {
      this.#kept.clear();
      this.#keptBytes = 0;
    }
    this.#kept.set(index, event);
    this.#keptBytes += event.jws.length + (event.content?.ciphertext.length ?? 0);
  }

  /** The entry of the receipt with this nonce or hash. */
  find(name: string): Found | undefined {
    return this.#under(name).findLast(({ event }) => event.id === name || event.hash === name);
  }

  /** The whole chain that has a receipt with this nonce or hash. */
  chainOf(name: string): ReceiptEvent[] {
    const chain = this.find(name)?.event.chain;
    if (chain === undefined)
      throw new InputError("NO_SUCH_CHAIN", `this ledger has no receipt ${quote(name)}`);
    return this.#under(chain).flatMap(({ event }) => (event.chain === chain ? [event] : []));
  }

  /** Lets go of the index's file. A later call opens it again. */
  close(): void {
    this.#index?.close();
    this.#index = undefined;
  }

  async content(name: string): Promise<{ salt: string; content: Json }> {
    const event = this.find(name)?.event;
    if (!event?.content)
      throw new InputError("NO_CONTENT", `this ledger holds no content for ${quote(name)}`);
    const opened = await this.reader.decrypt(event.content, event.id);
    if (opened.status === "readable") return opened.value as { salt: string; content: Json };
    if (opened.status === "erased") reject("PAYLOAD_ERASED", `the key ${opened.keyId} was destroyed`);
    throw new UnavailableError("NO_KEY", `this ledger's key store never held the key ${opened.keyId}`);
  }

  /** Where this ledger holds the content, the claim of its erasure can be tested. */
  async checkErased(chain: string, pkd: unknown): Promise<void> {
    const { reader } = this;
    const held = this.chainOf(chain).flatMap(({ id, content }) =>
      content ? [reader.decrypt(content, id)] : [],
    );
    if (held.length === 0) return;
    if ((await Promise.all(held)).some(({ status }) => status === "readable")) {
      reject(
        "INVALID_TERMINATION",
        "it claims an erasure, but some of the chain's content can still be read",
      );
    }
    if (![...reader.events(KEY_DESTROYED)].some(({ entry }) => digestOf(entry) === pkd)) {
      reject("INVALID_TERMINATION", `pkd is not the hash of a ${KEY_DESTROYED} entry of this ledger`);
    }
  }

  #at(index: number): ReceiptEvent {
    const kept = this.#kept.get(index);
    if (kept) return kept;
    const event = this.reader.entry(index).body as ReceiptEvent;
    refuseNewer(event, 1, `entry ${index} of the log`);
    this.observe(event, index);
    return event;
  }

  /** The receipts that may have this nonce, hash or chain. */
  #under(name: string): Found[] {
    const index = (this.#index ??= new ReceiptIndex(this.reader, this.writes));
    const positions = this.#caughtUp(index).positions(name) ?? this.#caughtUp(index).positions(name);
    if (!positions)
      throw new UnavailableError("CACHE_FAILED", `${this.reader.dir}: cache/jep.db cannot be read`);
    return positions.map((at) => ({ event: this.#at(at), index: at }));
  }

  #caughtUp(index: ReceiptIndex): ReceiptIndex {
    for (const at of [...this.reader.eventIndexes(RECEIPT_EVENT, index.size)].reverse()) {
      const event = this.#at(at);
      index.add(at, [...new Set([event.id, event.hash, event.chain])]);
    }
    return index;
  }
}
