import { z } from "zod";
import { InputError, UnavailableError } from "../../../core/errors";
import type { JsonObject } from "../../../core/json-value";
import { isLoopback } from "../../../io/listen";
import { request } from "../../../io/request";
import { PROBE_TIMEOUT_MS, type Infer } from "./fingerprint";

export interface ChatEndpoint {
  /** The base of an OpenAI-compatible API, such as `http://127.0.0.1:8000/v1`. */
  url: string;
  /** The model's name at that endpoint. */
  model: string;
  apiKey?: string;
  /** Fields of each request. Default `{temperature: 0, seed: 0, max_tokens: 256}`. */
  decoding?: JsonObject;
}

export const GREEDY_DECODING = { temperature: 0, seed: 0, max_tokens: 256 };

const text = z.string().nullish();
const choice = z.object({ message: z.object({ content: text, refusal: text }) });
const completionSchema = z.object({ choices: z.tuple([choice], z.unknown()) });

/**
 * Asks a model through `/chat/completions`.
 *
 * @example
 * const infer = chatEndpoint({ url: "http://127.0.0.1:8000/v1", model: "triage" });
 */
export function chatEndpoint({ url, model, apiKey, decoding = GREEDY_DECODING }: ChatEndpoint): Infer {
  const target = URL.canParse(url) ? new URL(url) : undefined;
  if (!target || !/^https?:$/.test(target.protocol)) {
    throw new InputError("BAD_URL", "the endpoint: expected a URL such as http://127.0.0.1:8000/v1");
  }
  // An HTTP client's complaint about a header quotes its value.
  if (apiKey !== undefined && !/^[!-~]+$/.test(apiKey)) {
    throw new InputError("BAD_SECRET", "the endpoint's API key holds a space or a character outside ASCII");
  }
  target.pathname = `${target.pathname.replace(/(\/chat\/completions)?\/?$/, "")}/chat/completions`;
  const headers = apiKey === undefined ? undefined : { authorization: `Bearer ${apiKey}` };
  const infer: Infer = async (input, signal) => {
    const messages = typeof input === "string" ? [{ role: "user", content: input }] : input;
    const json = { ...decoding, model, messages, stream: false };
    const reply = await request(target.href, { json, headers, signal, timeoutMs: PROBE_TIMEOUT_MS });
    // The body stays out of the message: some providers quote the key that they refuse.
    if (!reply.ok) throw new UnavailableError("BAD_REPLY", `${target.origin} answered ${reply.status}`);
    const message = completionSchema.safeParse(reply.json()).data?.choices[0].message;
    const answer = message?.content ?? message?.refusal;
    if (typeof answer === "string") return answer;
    throw new UnavailableError("BAD_REPLY", `${target.origin} sent no choices[0].message.content`);
  };
  return Object.assign(infer, { remote: !isLoopback(target.hostname) });
}
