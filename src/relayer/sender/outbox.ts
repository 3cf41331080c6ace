import { formatEther, formatGwei, keccak256 } from "viem";
import type { Block } from "../../chain/rpc-values";
import { signTransaction } from "../../chain/signer";
import type { ContractCall } from "../../chain/submitter";
import type { Hex } from "../../core/checkpoint";
import { messageOf } from "../../core/errors";
import type { Service } from "../service";
import { finalBlock } from "../store/settings";
import type { Db, Row } from "../store/tables";
import { firstFees, replacementFees, type Fees, type Market } from "./fees";

/** Nodes promise each account this many places in their pool. */
const MAX_PENDING = 16;
/** A transaction that has been pending for this many `stuckMs` raises an alert. */
const ALERT_AFTER = 10;

type Transaction = Row<"transactions">;
type Attempt = Row<"attempts">;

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

  constructor(private readonly service: Service) {
    this.#account = service.config.account.address.toLowerCase() as Hex;
  }

  /** Whether another transaction may be added now. */
  async hasRoom(): Promise<boolean> {
    return (await this.#pending()).filter(({ account }) => account === this.#account).length < MAX_PENDING;
  }

  /** Signs, stores and sends a call. `claim` ties the work to the transaction, in the same write. */
  async send(
    head: Block,
    call: ContractCall,
    gas: number,
    claim: (db: Db, id: string) => Promise<void>,
  ): Promise<void> {
    const { store, node } = this.service;
    const last = await store.db
      .selectFrom("transactions")
      .select("nonce")
      .where("account", "=", this.#account)
      .orderBy("nonce", "desc")
      .limit(1)
      .executeTakeFirst();
    const nonce = Math.max((last?.nonce ?? -1) + 1, await node.nonce(this.#account, head));
    await this.#open(head, nonce, call, gas, claim);
  }

  /** Notes what has been mined up to `head`, and pushes the rest. */
  async tend(head: Block): Promise<void> {
    const { node, config, metrics, alerts } = this.service;
    const waiting: Transaction[] = [];
    const used = new Map<Hex, number>();
    for (const transaction of await this.#pending()) {
      const { account, nonce } = transaction;
      const count = used.get(account) ?? (await node.nonce(account, head));
      used.set(account, count);
      if (nonce >= count) waiting.push(transaction);
      else await this.#settle(head, transaction);
    }
    const first = waiting.find(({ account }) => account === this.#account);
    if (first) await this.#fillGap(head, used.get(this.#account) ?? 0, first.nonce);
    for (const transaction of waiting) await this.#push(head, transaction);

    metrics.waiting.set({ kind: "transactions" }, waiting.length);
    const stuck = waiting.find(({ created_at }) => config.now() - created_at >= ALERT_AFTER * config.stuckMs);
    const fees = `the base fee is ${formatGwei(head.baseFeePerGas ?? 0n)} gwei and the cap ${formatGwei(config.maxFeePerGas)}`;
    alerts.set(
      "transaction_stuck",
      stuck !== undefined && `nonce ${stuck.nonce} of ${stuck.account} is not mined; ${fees}`,
    );
  }

  /** Warns when the balance is below the floor, or would not last another day like the last. */
  async checkBalance(head: Block): Promise<void> {
    const { store, node, config, metrics, alerts } = this.service;
    const balance = await node.balance();
    const { gas } = await store.db
      .selectFrom("transactions")
      .select((eb) => eb.fn.sum<number | string | null>("gas_used").as("gas"))
      .where("created_at", ">", config.now() - 86_400_000)
      .executeTakeFirstOrThrow();
    const { baseFee, priorityFee } = await this.#market(head);
    const day = BigInt(gas ?? 0) * (baseFee + priorityFee);
    const wanted = day > config.minBalance ? day : config.minBalance;
    metrics.balance.set(Number(balance));
    const problem = `${config.account.address} holds ${formatEther(balance)}; keep it above ${formatEther(wanted)}`;
    alerts.set("balance_low", balance < wanted && problem);
  }

  #pending(): Promise<Transaction[]> {
    const query = this.service.store.db.selectFrom("transactions").selectAll().where("state", "=", "pending");
    return query.orderBy("nonce").execute();
  }

  /** Newest first. There is always one. */
  async #attempts({ id }: Transaction): Promise<[Attempt, ...Attempt[]]> {
    const query = this.service.store.db.selectFrom("attempts").selectAll().where("transaction_id", "=", id);
    return (await query.orderBy("number", "desc").execute()) as [Attempt, ...Attempt[]];
  }

  async #market(head: Block): Promise<Market> {
    return { baseFee: head.baseFeePerGas ?? 0n, priorityFee: await this.service.node.priorityFee(head) };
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
      firstFees(await this.#market(head), config.maxFeePerGas),
    );
    await store.write(async (db) => {
      await db
        .insertInto("transactions")
        .values({ ...transaction, state: "pending" })
        .execute();
      await db.insertInto("attempts").values(attempt).execute();
      await claim?.(db, id);
    });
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
      if (!/known/i.test(messageOf(error))) log.warn({ hash }, `not taken: ${messageOf(error)}`);
      return false;
    }
  }

  /** Sends again whatever a node claims to know, since a sequencer may have dropped it unseen. */
  async #push(head: Block, transaction: Transaction): Promise<void> {
    const { stuckMs, now } = this.service.config;
    const [last] = await this.#attempts(transaction);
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
    const fees = replacementFees(offered, await this.#market(head), config.maxFeePerGas);
    // If the balance is what holds it up, higher fees would only put it further out of reach.
    if (!fees || fees.maxFeePerGas * BigInt(transaction.gas) > (await node.balance())) return undefined;
    const attempt = await this.#sign(transaction, last.number + 1, fees);
    await store.write((db) => db.insertInto("attempts").values(attempt).execute());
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

  /** The nonce is used: finds the attempt that used it. */
  async #settle(head: Block, transaction: Transaction): Promise<void> {
    const { store, node, config, metrics, log } = this.service;
    const { id, nonce, block_number: missedAt } = transaction;
    const save = async (values: Partial<Transaction>): Promise<void> => {
      await store.write((db) => db.updateTable("transactions").set(values).where("id", "=", id).execute());
    };
    const attempts = await this.#attempts(transaction);
    for (const { hash } of attempts) {
      const receipt = await node.receipt(hash, head);
      if (!receipt) continue;
      const state = receipt.succeeded ? "mined" : "reverted";
      await save({ state, hash, block_number: receipt.blockNumber, gas_used: receipt.gasUsed });
      this.#sentAt.delete(id);
      metrics.transactions.inc({ event: state });
      metrics.gasUsed.inc(receipt.gasUsed);
      return log[receipt.succeeded ? "info" : "warn"](
        { nonce, hash, gasUsed: receipt.gasUsed },
        `a transaction was ${state}`,
      );
    }
    // A node may be slow to index a receipt, so the work is given up only once the doubt is final and old.
    if (missedAt === null) return save({ block_number: head.number });
    if (missedAt > (await finalBlock(store.db)) || config.now() - attempts[0].signed_at < config.stuckMs)
      return;
    await store.write(async (db) => {
      await db.updateTable("transactions").set({ state: "lost" }).where("id", "=", id).execute();
      await db.updateTable("calls").set({ transaction_id: null }).where("transaction_id", "=", id).execute();
    });
    this.#sentAt.delete(id);
    metrics.transactions.inc({ event: "lost" });
    log.warn({ nonce }, "something else sent from this account; the work goes again under a new nonce");
  }
}
