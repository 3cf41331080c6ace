import { setTimeout as sleep } from "node:timers/promises";
import type { ZodType } from "zod";
import type { ContractCall, Submission, Submitter } from "../../chain/submitter";
import { toHex } from "../../core/bytes";
import type { Hex, SignedCheckpoint } from "../../core/checkpoint";
import { InputError, RejectedError, UnavailableError } from "../../core/errors";
import { readSecret } from "../../io/secret";
import { exchange, RelayerRefusal, type Endpoint } from "./exchange";
import * as wire from "./protocol";

export interface RelayerClientOptions {
  apiKey?: string;
  /** Ends every request and wait, with an `UnavailableError`. */
  signal?: AbortSignal;
  /** How long a signed call may take to be mined. Default 2 minutes. */
  callTimeoutMs?: number;
}

/** Gives the consistency proof from an earlier size, never 0, to the checkpoint being submitted. */
export type Prover = (from: number) => Uint8Array[] | Promise<Uint8Array[]>;

export interface SubmitOptions {
  /** Anchor now, not at the next round. */
  urgent?: boolean;
  /** The size that the relayer is thought to know. A wrong guess costs one more request. */
  from?: number;
}

const MAX_PROOF_REQUESTS = 8;

/**
 * Talks to one relayer. A refusal is a `RejectedError`; a relayer that is away, busy or over a limit gives
 * an `UnavailableError`. Every request may be repeated safely.
 *
 * @example
 * const relayer = await RelayerClient.connect("http://127.0.0.1:8470");
 * await relayer.submitRoots([root]);
 * const { anchor, proof } = await relayer.root(root);
 */
export class RelayerClient implements Submitter {
  readonly #endpoint: Endpoint;
  readonly #callTimeoutMs: number;

  constructor(url: string, { apiKey, signal, callTimeoutMs = 120_000 }: RelayerClientOptions = {}) {
    // fetch would quote a malformed header, key and all, in its error.
    if (apiKey !== undefined && !/^[\x21-\x7e]{1,256}$/.test(apiKey)) {
      throw new InputError("BAD_SECRET", "the relayer's API key must be one word of printable ASCII");
    }
    this.#endpoint = { url, apiKey, signal };
    this.#callTimeoutMs = callTimeoutMs;
  }

  /** As the constructor, with the API key from `TML_RELAYER_KEY` or `TML_RELAYER_KEY_FILE` by default. */
  static async connect(url: string, options: RelayerClientOptions = {}): Promise<RelayerClient> {
    const apiKey = options.apiKey ?? (await readSecret("TML_RELAYER_KEY"));
    return new RelayerClient(url, { ...options, apiKey });
  }

  /** The chain and contracts that the relayer serves, and its rounds. */
  info(): Promise<wire.RelayerInfo> {
    return exchange(this.#endpoint, "/v1/info", wire.relayerInfo);
  }

  /**
   * Hands over a checkpoint, proving it from whatever sizes the relayer asks for. Once this resolves, the
   * checkpoint is on the relayer's disk. Send it again until it is anchored: that is free, and supplies
   * the new proof that is needed if another sender moves the log's head meanwhile.
   *
   * Refusals: `FORK`, `STALE` (the relayer knows a longer log), `KEY_REVOKED`, `WRONG_SIGNER`,
   * `LOG_CLOSED`, `UNKNOWN_LOG`.
   */
  async submitCheckpoint(
    { logId, size, root, batch, records, pauses, sealedAt, signature }: SignedCheckpoint,
    prove: Prover,
    { urgent = false, from = 0 }: SubmitOptions = {},
  ): Promise<wire.CheckpointReceipt> {
    const checkpoint = { logId, size, root, batch, records, pauses, sealedAt, signature };
    for (let request = 0; request < MAX_PROOF_REQUESTS; request++) {
      const proof = from > 0 && from < size ? (await prove(from)).map(toHex) : [];
      try {
        const body = { checkpoint, from, proof, urgent };
        const receipt = await exchange(this.#endpoint, "/v1/checkpoints", wire.checkpointReceipt, body);
        if (receipt.needsProofFrom === null) return receipt;
        from = receipt.needsProofFrom;
      } catch (error) {
        if (!(error instanceof RelayerRefusal) || error.code !== "PROVE_FROM") throw error;
        from = error.size ?? 0;
      }
    }
    throw new UnavailableError("LOG_MOVING", "the relayer keeps asking for other proofs; try again");
  }

  /** A log's head on chain and its latest accepted checkpoint. Refuses with `UNKNOWN_LOG`. */
  log(logId: Hex): Promise<wire.LogStatus> {
    return exchange(this.#endpoint, `/v1/logs/${logId}`, wire.logStatus);
  }

  /**
   * A log's anchors of sizes above `after`, smallest first, whoever sent them. Pass the size of the last
   * final one that you hold, and replace all that you hold beyond it: so a reorganisation is corrected.
   */
  anchors(logId: Hex, after = 0): Promise<wire.LogAnchor[]> {
    return this.#list(`/v1/logs/${logId}/anchors`, wire.anchorPage, after, ({ size }) => size);
  }

  /** A log's OpenTimestamps proofs for sizes above `after`, smallest first, pending or complete. */
  timestamps(logId: Hex, after = 0): Promise<wire.LogTimestamp[]> {
    return this.#list(`/v1/logs/${logId}/timestamps`, wire.timestampPage, after, ({ size }) => size);
  }

  /** Has the relayer pay for a signed call, and waits until it is mined. Refuses with `CALL_REVERTED`. */
  async submit({ to, data }: ContractCall): Promise<Submission> {
    const deadline = Date.now() + this.#callTimeoutMs;
    let status = await exchange(this.#endpoint, "/v1/calls", wire.callStatus, { to, data });
    for (let pause = 25; status.state === "queued"; pause = Math.min(pause * 1.5, 2_000)) {
      if (Date.now() > deadline || this.#endpoint.signal?.aborted) {
        throw new UnavailableError("CALL_PENDING", `the relayer holds call ${status.id}, not mined yet`);
      }
      await sleep(pause);
      status = await this.#poll(status);
    }
    if (status.state === "failed") throw new RejectedError("CALL_REVERTED", status.reason);
    return { transaction: status.transaction, blockNumber: status.blockNumber };
  }

  /** Hands over bare roots, each 64 lower-case hex digits, for the next pool. */
  async submitRoots(roots: readonly string[]): Promise<void> {
    for (let start = 0; start < roots.length; start += wire.LIMITS.roots) {
      const body = { roots: roots.slice(start, start + wire.LIMITS.roots) };
      await exchange(this.#endpoint, "/v1/roots", wire.rootsReceipt, body);
    }
  }

  /** How far a pooled root has come, and its proof so far. Refuses with `UNKNOWN_ROOT`. */
  root(root: string): Promise<wire.RootStatus> {
    return exchange(this.#endpoint, `/v1/roots/${encodeURIComponent(root)}`, wire.rootStatus);
  }

  /** Pairs of conflicting checkpoints that the relayer has seen, with ids above `after`. */
  conflicts({ logId, after = 0 }: { logId?: Hex; after?: number } = {}): Promise<wire.Conflict[]> {
    const path = logId ? `/v1/logs/${logId}/conflicts` : "/v1/conflicts";
    return this.#list(path, wire.conflictPage, after, ({ id }) => id);
  }

  /** The relayer holds the call durably, so a failed poll is no reason to give up on it. */
  async #poll(last: wire.CallStatus): Promise<wire.CallStatus> {
    try {
      return await exchange(this.#endpoint, `/v1/calls/${last.id}`, wire.callStatus);
    } catch (error) {
      if (error instanceof UnavailableError) return last;
      throw error;
    }
  }

  async #list<T>(
    path: string,
    schema: ZodType<{ items: T[]; more: boolean }>,
    after: number,
    position: (item: T) => number,
  ): Promise<T[]> {
    const all: T[] = [];
    for (;;) {
      const { items, more } = await exchange(this.#endpoint, `${path}?after=${after}`, schema);
      for (const item of items) {
        if (position(item) <= after)
          throw new UnavailableError("BAD_REPLY", "the relayer's list is out of order");
        after = position(item);
        all.push(item);
      }
      if (!more || items.length === 0) return all;
    }
  }
}
