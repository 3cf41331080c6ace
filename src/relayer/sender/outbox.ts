import { formatGwei, keccak256 } from "viem";
import type { Block } from "../../chain/rpc-values";
import { signTransaction } from "../../chain/signer";
import type { ContractCall } from "../../chain/submitter";
import { sameHex } from "../../chain/values";
import type { Hex } from "../../core/checkpoint";
import { messageOf } from "../../core/errors";
import type { Service } from "../service";
import { readSetting } from "../store/settings";
import { slices, type Db } from "../store/tables";
import { firstFees, replacementFees, type Fees, type Market } from "./fees";
import { attemptsOf, settle, type Attempt, type Transaction } from "./receipts";

/** Nodes promise each account this many places in their pool. */
const MAX_PENDING = 16;
/** A transaction that has been pending for this many `stuckMs` raises an alert. */
const ALERT_AFTER = 10;

/** State, and on some L2s the price of calldata, can move between an estimate and its block. */
export function withHeadroom(gas: number): number {
  return Math.ceil(gas * 1.25);
}

/**
 * Sees transactions through to a block. A nonce exists only as a stored row with a signed attempt, and that
 * row is written before anything is sent, so no crash can leave a gap or an attempt that nobody watches.
 */
export class Outbox {
  readonly #account: Hex;
  /** When each pending transaction was last given to a node. */
  readonly #sentAt = new Map<string, number>();

  #room = 0;
  /** What the chain said of a block is asked once, however many transactions are sent upon it. */
  readonly #quotes = new WeakMap<Block, { used: number; market: Market }>();

  constructor(private readonly service: Service) {
    this.#account = service.config.account.address.toLowerCase() as Hex;
  }

  /** How many more transactions may be sent before the next `tend`. */
  get room(): number {
    return Math.max(0, this.#room);
  }

  /** Signs, stores and sends a call. `claim` ties the work to the transaction, in the same write. */
  async send(
    head: Block,
    call: ContractCall,
    gas: number,
    claim: (db: Db, id: string) => Promise<void>,
  ): Promise<void> {
    const { store } = this.service;
    const last = await store.db
      .selectFrom("transactions")
      .select("nonce")
      .where("account", "=", this.#account)
      .orderBy("nonce", "desc")
      .limit(1)
      .executeTakeFirst();
    const nonce = Math.max((last?.nonce ?? -1) + 1, (await this.#quote(head)).used);
    await this.#open(head, nonce, call, gas, claim);
  }

  /** Notes what has been mined up to `head`, and pushes the rest. */
  async tend(head: Block): Promise<void> {
    const { node, config, metrics, alerts } = this.service;
    const pending = await this.#pending();
    const used = new Map<Hex, number>();
    for (const { account } of pending)
      used.set(account, used.get(account) ?? (await node.nonce(account, head)));
    const waiting = pending.filter(({ account, nonce }) => nonce >= (used.get(account) ?? 0));
    const passed = pending.filter((transaction) => !waiting.includes(transaction));
    for (const slice of slices(passed, MAX_PENDING)) {
      await Promise.all(slice.map((transaction) => settle(this.service, head, transaction)));
    }
    for (const id of this.#sentAt.keys())
      if (!waiting.some((each) => each.id === id)) this.#sentAt.delete(id);

    const own = waiting.filter(({ account }) => account === this.#account);
    this.#room = MAX_PENDING - own.length;
    if (own[0]) await this.#fillGap(head, used.get(this.#account) ?? 0, own[0].nonce);
    for (const transaction of waiting) await this.#push(head, transaction);

    metrics.waiting.set({ kind: "transactions" }, waiting.length);
    const stuck = waiting.find(({ created_at }) => config.now() - created_at >= ALERT_AFTER * config.stuckMs);
    const fees = `the base fee is ${formatGwei(head.baseFeePerGas ?? 0n)} gwei and the cap ${formatGwei(config.maxFeePerGas)}`;
    const remedy =
      stuck?.account === this.#account ? "" : "; only a replica with that account can raise its fees";
    alerts.set(
      "transaction_stuck",
      stuck !== undefined && `nonce ${stuck.nonce} of ${stuck.account} is not mined; ${fees}${remedy}`,
    );
  }

  /**
   * A standby's one task: to sign higher fees for its account's stuck transactions, if the sender has another
   * account and so cannot. The sender broadcasts them. It needs no lock, since an attempt changes neither nonce
   * nor call, and the table takes only one of each number.
   */
  async raiseForSender(): Promise<void> {
    const { store, node, config } = this.service;
    const sender = await readSetting(store.db, "sender");
    if (!sender || sameHex(sender.account, this.#account)) return;
    let head: Block | undefined;
    for (const transaction of await this.#pending()) {
      if (transaction.account !== this.#account) continue;
      const [last] = await attemptsOf(store.db, transaction);
      if (config.now() - last.signed_at < config.stuckMs) continue;
      head ??= await node.connection.head();
      if (transaction.nonce >= (await this.#quote(head)).used) await this.#replace(head, transaction, last);
    }
  }

  #pending(): Promise<Transaction[]> {
    const query = this.service.store.db.selectFrom("transactions").selectAll().where("state", "=", "pending");
    return query.orderBy("nonce").execute();
  }

  async #quote(head: Block): Promise<{ used: number; market: Market }> {
    const known = this.#quotes.get(head);
    if (known) return known;
    const { node } = this.service;
    const [used, priorityFee] = await Promise.all([node.nonce(this.#account, head), node.priorityFee(head)]);
    const quote = { used, market: { baseFee: head.baseFeePerGas ?? 0n, priorityFee } };
    this.#quotes.set(head, quote);
    return quote;
  }

  async #open(
    head: Block,
    nonce: number,
    { to, data }: ContractCall,
    gas: number,
    claim?: (db: Db, id: string) => Promise<void>,
  ): Promise<void> {
    const { store, config, metrics, log } = this.service;
    const id = `${this.#account}:${nonce}`;
    const transaction = {
      id,
      account: this.#account,
      nonce,
      recipient: to,
      data,
      gas,
      created_at: config.now(),
    };
    const attempt = await this.#sign(
      transaction,
      1,
      firstFees((await this.#quote(head)).market, config.maxFeePerGas),
    );
    await store.write(async (db) => {
      await db
        .insertInto("transactions")
        .values({ ...transaction, state: "pending" })
        .execute();
      await db.insertInto("attempts").values(attempt).execute();
      await claim?.(db, id);
    });
    this.#room--;
    metrics.transactions.inc({ event: "sent" });
    log.info({ nonce, hash: attempt.hash, gas }, "sending a transaction");
    if (await this.#broadcast(attempt)) this.service.wake();
  }

  async #sign(
    { id, nonce, recipient, data, gas }: Pick<Transaction, "id" | "nonce" | "recipient" | "data" | "gas">,
    number: number,
    fees: Fees,
  ): Promise<Attempt> {
    const { account, network, now } = this.service.config;
    const fields = { chainId: network.chainId, nonce, to: recipient, data, gas: BigInt(gas), ...fees };
    const raw = await signTransaction(account, { type: "eip1559", ...fields });
    const [max_fee, priority_fee] = [String(fees.maxFeePerGas), String(fees.maxPriorityFeePerGas)];
    return { transaction_id: id, number, hash: keccak256(raw), raw, max_fee, priority_fee, signed_at: now() };
  }

  /** A node's answer decides nothing: "already known" and "nonce too low" are both settled by the chain. */
  async #broadcast({ transaction_id, raw, hash }: Attempt): Promise<boolean> {
    const { node, config, log } = this.service;
    this.#sentAt.set(transaction_id, config.now());
    try {
      await node.broadcast(raw);
      return true;
    } catch (error) {
      if (!/known|nonce too low/i.test(messageOf(error)))
        log.warn({ hash }, `not taken: ${messageOf(error)}`);
      return false;
    }
  }

  /** Sends again whatever a node claims to know, since a sequencer may have dropped it unseen. */
  async #push(head: Block, transaction: Transaction): Promise<void> {
    const { stuckMs, now } = this.service.config;
    const [last] = await attemptsOf(this.service.store.db, transaction);
    const sentAt = this.#sentAt.get(transaction.id);
    if (sentAt !== undefined && now() - sentAt < stuckMs / 3) return;
    // After a restart or a reorganisation, the fees already offered get their chance first.
    const stuck = sentAt !== undefined && now() - last.signed_at >= stuckMs;
    await this.#broadcast((stuck && (await this.#replace(head, transaction, last))) || last);
  }

  async #replace(head: Block, transaction: Transaction, last: Attempt): Promise<Attempt | undefined> {
    const { store, node, config, metrics, log } = this.service;
    if (transaction.account !== this.#account) return undefined;
    const offered = { maxFeePerGas: BigInt(last.max_fee), maxPriorityFeePerGas: BigInt(last.priority_fee) };
    const fees = replacementFees(offered, (await this.#quote(head)).market, config.maxFeePerGas);
    // If the balance is what holds it up, higher fees would only put it further out of reach.
    if (!fees || fees.maxFeePerGas * BigInt(transaction.gas) > (await node.balance())) return undefined;
    const attempt = await this.#sign(transaction, last.number + 1, fees);
    const stored = await store.write((db) =>
      db
        .insertInto("attempts")
        .values(attempt)
        .onConflict((conflict) => conflict.doNothing())
        .returning("number")
        .executeTakeFirst(),
    );
    if (!stored) return undefined; // Another replica of this account was first.
    metrics.transactions.inc({ event: "replaced" });
    log.info({ nonce: transaction.nonce, hash: attempt.hash, maxFee: attempt.max_fee }, "raising fees");
    return attempt;
  }

  /** A reorganisation can free a nonce that someone else had used, and nothing after it would be mined. */
  async #fillGap(head: Block, from: number, to: number): Promise<void> {
    const { store, node } = this.service;
    for (let nonce = from; nonce < Math.min(to, from + MAX_PENDING); nonce++) {
      const ours = store.db
        .selectFrom("transactions")
        .select("id")
        .where("id", "=", `${this.#account}:${nonce}`);
      if (await ours.executeTakeFirst()) continue;
      const nothing = { to: this.#account, data: "0x" } as const;
      await this.#open(head, nonce, nothing, await node.estimate(nothing));
    }
  }
}
