import { randomBytes, randomUUID } from "node:crypto";
import { Turns } from "../../controller/turns";
import { InputError, UnavailableError } from "../../core/errors";
import { quote, type Json, type JsonObject } from "../../core/json-value";
import type { Ledger } from "../../ledger/ledger";
import type { KeyOwner } from "../../ledger/privacy/key-ring";
import type { Act } from "./act";
import { reject } from "./errors";
import { admit, signAct, type Signing } from "./issue";
import { actorId } from "./keys/did";
import type { Chain } from "./lifecycle/chain";
import { authorityOf } from "./lifecycle/delegation";
import { checkRunning } from "./lifecycle/step";
import { RECEIPT_EVENT, ReceiptLog, timeAnchorOf, type ReceiptEvent } from "./receipt-log";
import { digestOf } from "./receipt/jws";
import { readReceipt, signersOf, type Receipt } from "./receipt/receipt";
import { loadChain, type ChainOptions, type Receipts } from "./replay";
import { revokedAt, type KeyRegistry } from "./revocation";
import {
  agreeOnTime,
  checkSources,
  TOLERANCE_MS,
  type AgreedTime,
  type TimeOptions,
  type TimeSource,
} from "./time";
import { verifyChain, type ChainVerdict, type VerifyOptions } from "./verify";

export interface RegistrarOptions extends ChainOptions, TimeOptions {
  /** Refuse receipts whose signers' keys are revoked there. */
  registry?: KeyRegistry;
  /** At least two. Without them, the time is that of `now`. */
  timeSources?: readonly TimeSource[];
  now?: () => number;
}

export interface Recording extends Signing {
  /** The nonce or hash of any receipt in the chain to extend. Without it, a new chain starts. */
  chain?: string;
  /** Tier 3. It is logged encrypted, and `what` becomes its salted hash, which tells nothing after an erasure. */
  content?: Json;
  /** Whose key encrypts `content`. Default: one for the chain. */
  owner?: KeyOwner;
}

/** A receipt that is on disk, as entry `index`. `chain` is the nonce of its chain's first receipt. */
export interface Registered {
  receipt: Receipt;
  chain: string;
  index: number;
  timeUnverified: boolean;
}

export function summaryOf({ receipt, ...place }: Registered): JsonObject {
  return { id: receipt.id, hash: receipt.hash, ...place };
}

const ownerOfChain = (chain: string): KeyOwner => ({ subject: `jep:${chain}` });

/**
 * Keeps chains of receipts in a ledger, where they are anchored. It takes in a receipt only once, only within the
 * time window, and only as the next step of its chain. Use one for each ledger.
 *
 * @example
 * const registrar = new Registrar(ledger);
 * const { chain } = await registrar.issue({ type: "judge" }, { signer, content: finding });
 * await registrar.issue({ type: "propose", to: specialist }, { signer, chain });
 */
export class Registrar {
  readonly #log: ReceiptLog;
  readonly #turns = new Turns<string>();
  /** Nonces on their way to the disk. */
  readonly #writing = new Set<string>();
  readonly #verified = new WeakMap<ReceiptEvent, Receipt>();

  constructor(
    private readonly ledger: Ledger,
    private readonly options: RegistrarOptions = {},
  ) {
    if (options.timeSources) checkSources(options.timeSources);
    this.#log = new ReceiptLog(ledger.reader, true);
  }

  /** The chain that has a receipt with this nonce or hash, oldest first. */
  receipts(name: string): string[] {
    return this.#log.chainOf(name).map(({ jws }) => jws);
  }

  /** Takes in a receipt that was signed elsewhere. */
  async accept(jws: string): Promise<Registered> {
    const receipt = await readReceipt(jws.trim(), this.options);
    const { id, basedOn } = receipt;
    const parent = basedOn === null ? undefined : this.#log.find(basedOn);
    if (basedOn !== null && !parent)
      reject("BROKEN_CHAIN", `its parent ${quote(basedOn)} is not in this ledger`);
    return this.#inTurn(parent?.event.chain, id, async (chain) =>
      this.#record(chain, receipt, await this.#time()),
    );
  }

  /** Signs and logs the next receipt of a chain, with a `time_anchor` that resolves to its proof. */
  issue(act: Act, recording: Recording): Promise<Registered> {
    const id = recording.id?.toLowerCase() ?? randomUUID();
    return this.#inTurn(recording.chain, id, (chain) => this.#issue(chain, act, { ...recording, id }));
  }

  /** Throws unless `actor` may judge in this chain, or without one start a chain. */
  async assertMayJudge(actor: string, name?: string): Promise<void> {
    const { time } = await this.#time();
    await this.#refuseRevoked([actor]);
    if (name === undefined) return;
    const chain = await this.#load(name);
    checkRunning(chain, "J");
    authorityOf(chain, { who: actorId(actor), when: Math.floor(time / 1_000) });
  }

  /** Destroys the key of a chain's content, and ends the chain with the proof. Nothing is destroyed if it may not end. */
  erase(
    name: string,
    signing: Omit<Recording, "chain" | "content" | "consents"> & Pick<Act, "extensions">,
  ): Promise<Registered> {
    const id = randomUUID();
    const act = { type: "terminate", extensions: signing.extensions } as const;
    return this.#inTurn(name, id, async (chain) => {
      const rehearsal = await this.#load(name);
      const { time: now } = await this.#time();
      const trial = await signAct(rehearsal, act, { ...this.options, ...signing, now });
      admit(rehearsal, trial);
      await this.#refuseRevoked(signersOf(trial));
      const { entry } = await this.ledger.erase(
        signing.owner ?? ownerOfChain(chain.receipts[0]?.id as string),
      );
      return this.#issue(chain, { ...act, pkd: digestOf(entry) }, { ...signing, id });
    });
  }

  /** Tier 3 of the receipt with this nonce or hash. `what` is the digest of the whole result. */
  content(name: string): Promise<{ salt: string; content: Json }> {
    return this.#log.content(name);
  }

  /** Verifies a copy of a chain, and logs the result as a Verify receipt (§4.1.4). `DISPUTED` freezes the chain. */
  async audit(
    copy: Receipts,
    options: Recording & Pick<VerifyOptions, "mode" | "platform"> & { chain: string },
  ): Promise<Registered & { verdict: ChainVerdict }> {
    const verdict = await verifyChain(copy, { ...this.options, ...options, now: this.options.now?.() });
    const [first] = verdict.receipts;
    if (first && first.hash !== this.#log.chainOf(options.chain)[0]?.hash) {
      throw new InputError("WRONG_CHAIN", "these receipts are no copy of that chain");
    }
    return {
      ...(await this.issue({ type: "verify", mode: verdict.mode, result: verdict.result }, options)),
      verdict,
    };
  }

  /** Lets go of the file that indexes a long log's receipts. The ledger stays open. */
  close(): void {
    this.#log.close();
  }

  /** The state of a logged chain, or of a new one. A signature is verified once while its chain is in use. */
  #load(name: string | undefined): Promise<Chain> {
    const events = name === undefined ? [] : this.#log.chainOf(name);
    const read = async (index: number): Promise<Receipt> => {
      const event = events[index] as ReceiptEvent;
      const receipt = this.#verified.get(event) ?? (await readReceipt(event.jws, this.options));
      this.#verified.set(event, receipt);
      return receipt;
    };
    return loadChain(
      events.map(({ jws }) => jws),
      this.options,
      read,
    );
  }

  /** One change to a chain at a time, so that it cannot fork. */
  async #inTurn<T>(name: string | undefined, id: string, work: (chain: Chain) => Promise<T>): Promise<T> {
    if (this.#writing.has(id) || this.#log.find(id))
      reject("REPLAYED_RECEIPT", `the nonce ${id} was used before`);
    const chain = name === undefined ? undefined : this.#log.chainOf(name)[0]?.id;
    this.#writing.add(id);
    const run = async (): Promise<T> => work(await this.#load(chain));
    return this.#turns.take(chain ?? id, run).finally(() => this.#writing.delete(id));
  }

  async #issue(chain: Chain, act: Act, recording: Recording & { id: string }): Promise<Registered> {
    const { id, content, owner = ownerOfChain(chain.receipts[0]?.id ?? id) } = recording;
    const clock = await this.#time();
    const salted = content === undefined ? undefined : { salt: randomBytes(16).toString("hex"), content };
    const extensions = {
      ...act.extensions,
      ...(this.options.timeSources && { time_sources: clock.readings }),
    };
    const receipt = await signAct(
      chain,
      { ...act, extensions, what: salted ? digestOf(salted) : act.what },
      { ...this.options, ...recording, now: clock.time, timeAnchor: timeAnchorOf(id) },
    );
    // What the registrar cannot read again, it cannot extend.
    if (receipt.encrypted) await readReceipt(receipt.jws, this.options);
    return this.#record(chain, receipt, clock, salted && (() => this.ledger.encrypt(salted, owner, id)));
  }

  async #record(
    chain: Chain,
    receipt: Receipt,
    { time, status }: AgreedTime,
    seal?: () => ReceiptEvent["content"],
  ): Promise<Registered> {
    const { id, hash, jws, when } = receipt;
    const { toleranceMs = TOLERANCE_MS } = this.options;
    const off = Math.floor(when) - Math.floor(time / 1_000);
    if (!(Math.abs(off) * 1_000 <= toleranceMs)) {
      reject(
        "EXPIRED_RECEIPT",
        `it is dated ${Math.abs(off)} s ${off < 0 ? "ago" : "ahead"}; the window is ±${toleranceMs / 1_000} s`,
      );
    }
    admit(chain, receipt);
    const first = chain.receipts[0]?.id as string;
    await this.#refuseRevoked(signersOf(receipt));
    if (receipt.verb === "T" && chain.mark === "TERMINATED_ERASED")
      await this.#log.checkErased(first, receipt.payload.pkd);
    const timeUnverified = status === "time_unverified";
    const marks = { content: seal?.(), time_unverified: timeUnverified || undefined };
    const body: ReceiptEvent = { version: 1, chain: first, id, hash, jws, ...marks };
    const { index } = await this.ledger.appendEvent(RECEIPT_EVENT, body);
    this.#log.observe(body, index);
    return { receipt, chain: first, index, timeUnverified };
  }

  async #refuseRevoked(signers: string[]): Promise<void> {
    const { registry, keys } = this.options;
    for (const signer of signers) {
      const revoked = registry && (await revokedAt(registry, signer, keys));
      if (revoked !== undefined) reject("INVALID_SIGNATURE", `the key of ${signer} is revoked`);
    }
  }

  async #time(): Promise<AgreedTime> {
    const { timeSources, now = Date.now } = this.options;
    if (!timeSources) return { time: now(), status: "agreed", readings: [] };
    const agreed = await agreeOnTime(timeSources, this.options);
    if (agreed.status !== "SUSPECTED") return agreed;
    const readings = agreed.readings.map(({ name, time }) => `${name} says ${time}`).join(", ");
    throw new UnavailableError("TIME_SUSPECTED", `the time sources disagree, and need a review: ${readings}`);
  }
}
