import type { ZodType } from "zod";
import { InputError, RejectedError, UnavailableError } from "../../core/errors";
import { publicUrl, request, type Reply } from "../../io/request";
import { failure } from "./protocol";

export interface Endpoint {
  url: string;
  apiKey?: string;
  signal?: AbortSignal;
}

/** The relayer said no. `size` comes with the codes `PROVE_FROM` and `STALE`. */
export class RelayerRefusal extends RejectedError {
  constructor(
    code: string,
    message: string,
    readonly size?: number,
  ) {
    super(code, message);
  }
}

/** One request to a relayer: a POST if there is a `body`. The reply is checked, since it is a stranger's. */
export async function exchange<T>(
  { url, apiKey, signal }: Endpoint,
  path: string,
  schema: ZodType<T>,
  body?: unknown,
): Promise<T> {
  const headers = apiKey === undefined ? undefined : { authorization: `Bearer ${apiKey}` };
  const reply = await request(url.replace(/\/+$/, "") + path, { headers, json: body, signal });
  if (!reply.ok) throw errorOf(reply, `the relayer at ${publicUrl(url)}`);
  const parsed = schema.safeParse(reply.json());
  if (parsed.success) return parsed.data;
  throw new UnavailableError("BAD_REPLY", `${publicUrl(url)} does not answer as a version 1 relayer`);
}

function errorOf(reply: Reply, relayer: string): Error {
  const { status } = reply;
  const { error } = failure.safeParse(reply.json()).data ?? {};
  // Some other service's 404 or 409 must not read as a verdict on the log.
  if (!error || error.code === "NOT_FOUND") {
    return new UnavailableError("BAD_REPLY", `${relayer} answered ${status}; check its URL`);
  }
  const message = `${relayer}: ${error.message.slice(0, 1_000)}`;
  if (status === 429 || status >= 500) return new UnavailableError(error.code, message);
  if (status === 404 || status === 409) return new RelayerRefusal(error.code, message, error.size);
  return new InputError(error.code, message);
}
