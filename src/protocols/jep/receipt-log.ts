import { InputError, UnavailableError } from "../../core/errors";
import { quote, type Json, type JsonObject } from "../../core/json-value";
import { refuseNewer } from "../../core/version";
import type { Envelope } from "../../ledger/privacy/envelope";
import { KEY_DESTROYED } from "../../ledger/privacy/erase";
import type { LedgerReader } from "../../ledger/reader";
import { reject } from "./errors";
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

/** Finds the receipts in a ledger. It keeps their positions in memory, and only the latest whole. */
export class ReceiptLog {
  /** By nonce, and by hash. */
  readonly #indexes = new Map<string, number>();
  readonly #chains = new Map<string, number[]>();
  #read = 0;
  #latest: { event: ReceiptEvent; index: number } | undefined;

  constructor(private readonly reader: LedgerReader) {}

  /** Takes an event that was just appended, which saves reading it back. */
  observe(event: ReceiptEvent, index: number): void {
    this.#latest = { event, index };
  }

  /** The entry of the receipt with this nonce or hash. */
  find(name: string): { event: ReceiptEvent; index: number } | undefined {
    this.#catchUp();
    const index = this.#indexes.get(name);
    return index === undefined ? undefined : { event: this.#at(index), index };
  }

  /** The whole chain that has a receipt with this nonce or hash. */
  chainOf(name: string): ReceiptEvent[] {
    const found = this.find(name);
    const indexes = found && this.#chains.get(found.event.chain);
    if (indexes) return indexes.map((index) => this.#at(index));
    throw new InputError("NO_SUCH_CHAIN", `this ledger has no receipt ${quote(name)}`);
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
    return index === this.#latest?.index
      ? this.#latest.event
      : (this.reader.entry(index).body as ReceiptEvent);
  }

  #catchUp(): void {
    for (const index of [...this.reader.eventIndexes(RECEIPT_EVENT, this.#read)].reverse()) {
      const event = this.#at(index);
      refuseNewer(event, 1, `entry ${index} of the log`);
      const { chain, id, hash } = event;
      this.#indexes.set(id, index).set(hash, index);
      this.#chains.set(chain, [...(this.#chains.get(chain) ?? []), index]);
      this.#read = index + 1;
    }
  }
}
