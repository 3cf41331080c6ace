import { UnavailableError } from "../core/errors";
import { isObject, type Json } from "../core/json-value";
import { publicUrl, request } from "../io/request";
import { quantity, readAnswer } from "./rpc-values";

export type RpcCall = [method: string, ...params: unknown[]];

export interface RpcOptions {
  /** For one request to one node. Default 15 s. */
  timeoutMs?: number;
  /** Ends every request and wait, with an `UnavailableError`. */
  signal?: AbortSignal;
}

/** A node's own refusal of a request, as opposed to its silence. `reason` is in the node's words. */
export class RpcError extends UnavailableError {
  constructor(
    origin: string,
    readonly reason: string,
    readonly data?: Json,
  ) {
    super("RPC_ERROR", `${origin}: ${reason}`);
  }
}

const MAX_REPLY_BYTES = 32 * 1024 * 1024;

/** One JSON-RPC endpoint. Its errors show the URL's origin, and nothing else of it. */
export class RpcNode {
  readonly origin: string;
  readonly #url: string;
  readonly #options: RpcOptions;
  #takesBatches = true;

  constructor(url: string, options: RpcOptions = {}) {
    this.origin = publicUrl(url);
    this.#url = url;
    this.#options = options;
  }

  async call<T>(call: RpcCall, signal = this.#options.signal): Promise<T> {
    return this.#result(await this.#post(envelope(call, 0), signal)) as T;
  }

  /** Sends calls in one request, so that one backend answers them all; or in order, if batches are refused. */
  async batch(calls: RpcCall[]): Promise<unknown[]> {
    if (this.#takesBatches && calls.length > 1) {
      const replies = await this.#post(calls.map(envelope), this.#options.signal);
      if (Array.isArray(replies) && replies.length === calls.length) {
        return calls.map((_, id) =>
          this.#result(replies.find((reply) => isObject(reply) && reply.id === id)),
        );
      }
    }
    const results: unknown[] = [];
    for (const call of calls) results.push(await this.call(call));
    if (calls.length > 1) this.#takesBatches = false;
    return results;
  }

  async #post(json: unknown, signal?: AbortSignal): Promise<Json> {
    const { timeoutMs } = this.#options;
    const reply = await request(this.#url, { json, signal, timeoutMs, maxBytes: MAX_REPLY_BYTES });
    if (reply.status === 429) throw new UnavailableError("RATE_LIMITED", `${this.origin}: too many requests`);
    return reply.json();
  }

  #result(reply: Json | undefined): Json {
    if (isObject(reply) && isObject(reply.error)) {
      const { message, data } = reply.error;
      throw new RpcError(this.origin, this.#redact(typeof message === "string" ? message : "an error"), data);
    }
    if (isObject(reply) && reply.result !== undefined) return reply.result;
    throw new UnavailableError("BAD_REPLY", `${this.origin}: the answer is not JSON-RPC`);
  }

  /** Providers quote the API key back in errors, so every longer word of the URL is blanked. */
  #redact(text: string): string {
    const { username, password, pathname, search } = new URL(this.#url);
    const words = [username, password, ...(pathname + search).split(/[/?&=]/)].filter(
      ({ length }) => length > 5,
    );
    return words.reduce((rest, word) => rest.replaceAll(word, "***"), text).slice(0, 300);
  }
}

export async function chainIdOf(node: RpcNode, signal?: AbortSignal): Promise<number> {
  return readAnswer(quantity, await node.call(["eth_chainId"], signal), node.origin);
}

function envelope([method, ...params]: RpcCall, id: number): object {
  return { jsonrpc: "2.0", id, method, params };
}
