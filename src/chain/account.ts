import { keccak256, type TransactionSerializable } from "viem";
import type { Hex } from "../core/checkpoint";
import { RejectedError, UnavailableError } from "../core/errors";
import type { Connection } from "./connection";
import { chainLabel } from "./network";
import { RpcError } from "./rpc-node";
import { amount, quantity, type Receipt } from "./rpc-values";
import { signTransaction, type Signer } from "./signer";
import type { ContractCall, Submitter } from "./submitter";

/** The most gas that one transaction may have on chains with EIP-7825. */
const GAS_CAP = 2 ** 24;

/**
 * An account that pays for its own calls, one at a time. It does not raise fees or follow reorganisations:
 * unattended sending is the relayer's job.
 *
 * @example
 * const account = new FundedAccount(connection, await readKeyFile("payer.json"));
 */
export class FundedAccount implements Submitter {
  readonly address: Hex;
  readonly #connection: Connection;
  readonly #signer: Signer;
  readonly #timeoutMs: number;
  #queue: Promise<unknown> = Promise.resolve();

  /** `timeoutMs` is how long a transaction may take to be mined. Default 3 minutes. */
  constructor(connection: Connection, signer: Signer, { timeoutMs = 180_000 }: { timeoutMs?: number } = {}) {
    this.address = signer.address;
    this.#connection = connection;
    this.#signer = signer;
    this.#timeoutMs = timeoutMs;
  }

  submit(call: ContractCall): Promise<Receipt> {
    const turn = this.#queue.then(() => this.#send(call));
    this.#queue = turn.catch(() => undefined);
    return turn;
  }

  async #send(call: ContractCall): Promise<Receipt> {
    const raw = await signTransaction(this.#signer, await this.#prepare(call));
    const hash = keccak256(raw);
    try {
      await this.#connection.request("eth_sendRawTransaction", raw);
    } catch (error) {
      // A node that took the transaction may have failed to say so, and the next one then refuses it.
      const refused = error instanceof RpcError && !/already|known/i.test(error.reason);
      if (refused && !(await this.#connection.receipt(hash))) throw error;
    }
    const receipt = await this.#connection.until(() => this.#connection.receipt(hash), this.#timeoutMs);
    if (!receipt) {
      const message = `transaction ${hash} is not mined yet; look it up before you send it again`;
      throw new UnavailableError("TRANSACTION_PENDING", message);
    }
    if (receipt.succeeded) return receipt;
    // Running it again gives the reason, if the cause still stands.
    await this.#connection.call({ ...call, from: this.address }, receipt);
    throw new RejectedError("CALL_REVERTED", `transaction ${hash} was mined, and reverted`);
  }

  async #gasLimit(call: ContractCall): Promise<bigint> {
    try {
      const estimate = await this.#connection.estimateGas({ ...call, from: this.address });
      // The margin alone must not carry a transaction over the cap.
      return BigInt(Math.min(Math.ceil(estimate * 1.2), estimate > GAS_CAP ? Infinity : GAS_CAP));
    } catch (error) {
      // Hardhat's node tries three times the gas that a call needs, and fails on that guess of its own.
      if (error instanceof RpcError && error.reason.includes(String(GAS_CAP))) return BigInt(GAS_CAP);
      throw error;
    }
  }

  async #prepare({ to, data }: ContractCall): Promise<TransactionSerializable> {
    const connection = this.#connection;
    const { baseFeePerGas = 0n } = await connection.head();
    const [gas, nonce, balance, price] = await Promise.all([
      this.#gasLimit({ to, data }),
      connection.ask(quantity, "eth_getTransactionCount", this.address, "pending"),
      connection.ask(amount, "eth_getBalance", this.address, "latest"),
      connection.ask(amount, "eth_gasPrice"),
    ]);
    const tip = price > baseFeePerGas ? price - baseFeePerGas : 0n;
    const maxFeePerGas = 2n * baseFeePerGas + tip;
    if (balance < gas * maxFeePerGas) {
      throw new RejectedError(
        "NO_FUNDS",
        `${this.address} holds ${balance} wei on ${chainLabel(connection.network)}, and this call may ` +
          `cost ${gas * maxFeePerGas}; fund the account`,
      );
    }
    const { chainId } = connection.network;
    return { type: "eip1559", chainId, to, data, nonce, gas, maxFeePerGas, maxPriorityFeePerGas: tip };
  }
}
