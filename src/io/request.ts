import { concatBytes } from "../core/bytes";
import { InputError, messageOf, UnavailableError } from "../core/errors";
import type { Json } from "../core/json-value";

export interface RequestOptions extends Pick<RequestInit, "method" | "body"> {
  headers?: Record<string, string>;
  /** A value to POST as JSON. */
  json?: unknown;
  /** For the whole exchange. Default 15 s. */
  timeoutMs?: number;
  /** The longest reply that is read. Default 4 MiB. */
  maxBytes?: number;
  signal?: AbortSignal;
}

export interface Reply {
  status: number;
  ok: boolean;
  headers: Headers;
  body: Uint8Array;
  /** The body as JSON. Throws `UnavailableError` if it is anything else, such as a proxy's error page. */
  json(): Json;
}

/** A URL as it may be shown. Providers put API keys in the user, path and query, so only the origin is kept. */
export function publicUrl(url: string): string {
  return URL.canParse(url) ? new URL(url).origin : "an invalid URL";
}

/**
 * One HTTP exchange, bounded in time and size. It follows no redirect, since that would leave the hosts
 * that the user named. Any status is a reply; getting no whole reply throws `UnavailableError`.
 */
export async function request(url: string, options: RequestOptions = {}): Promise<Reply> {
  const { timeoutMs = 15_000, maxBytes = 4 * 1024 * 1024, json } = options;
  const target = URL.canParse(url) ? new URL(url) : undefined;
  if (!target || !/^https?:$/.test(target.protocol))
    throw new InputError("BAD_URL", "expected an http(s) URL");
  const headers = { ...takeLogin(target), ...(json !== undefined && JSON_TYPE), ...options.headers };
  const body = json === undefined ? options.body : JSON.stringify(json);
  const method = options.method ?? (body === undefined ? "GET" : "POST");
  const abort = new AbortController();
  const cancel = (): void => abort.abort(new Error("cancelled"));
  const timer = setTimeout(() => abort.abort(new Error(`no reply within ${timeoutMs} ms`)), timeoutMs);
  options.signal?.addEventListener("abort", cancel);
  if (options.signal?.aborted) cancel();
  try {
    const response = await fetch(target, { method, headers, body, redirect: "error", signal: abort.signal });
    return reply(response, await readBody(response, maxBytes), target.origin);
  } catch (error) {
    const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    throw new UnavailableError("UNREACHABLE", `${target.origin}: ${messageOf(cause) || "could not connect"}`);
  } finally {
    clearTimeout(timer);
    options.signal?.removeEventListener("abort", cancel);
  }
}

const JSON_TYPE = { "content-type": "application/json" };

/** Moves `user:password@` from the URL, where fetch refuses it, to a header. */
function takeLogin(url: URL): Record<string, string> {
  if (url.username === "" && url.password === "") return {};
  const login = `${url.username}:${url.password}`.replace(/%([0-9a-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  url.username = url.password = "";
  return { authorization: `Basic ${btoa(login)}` };
}

async function readBody(response: Response, maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  const reader = response.body?.getReader();
  for (let size = 0, next; (next = await reader?.read()) && !next.done; chunks.push(next.value)) {
    if ((size += next.value.length) > maxBytes) {
      await reader?.cancel();
      throw new Error(`the reply is longer than ${maxBytes} bytes`);
    }
  }
  return concatBytes(...chunks);
}

function reply({ status, ok, headers }: Response, body: Uint8Array, origin: string): Reply {
  const json = (): Json => {
    try {
      return JSON.parse(new TextDecoder().decode(body)) as Json;
    } catch {
      throw new UnavailableError("BAD_REPLY", `${origin}: answered ${status} with something other than JSON`);
    }
  };
  return { status, ok, headers, body, json };
}
