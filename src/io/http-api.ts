import type { HttpBindings } from "@hono/node-server";
import { Hono, type Context } from "hono";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { at, InputError, RejectedError, TmlError } from "../core/errors";
import { parseJson, type ParseOptions } from "../core/json";
import type { Json } from "../core/json-value";
import { decodeText } from "./text";

/** Ends a request with `status` and the body `{error: {code, message, ...details}}`. */
export function httpError(
  status: ContentfulStatusCode,
  code: string,
  message: string,
  details: object = {},
): HTTPException {
  return new HTTPException(status, {
    res: Response.json({ error: { code, message, ...details } }, { status }),
  });
}

/**
 * A Hono app whose every failure is `{error: {code, message}}`: 400 for `InputError`, 409 for
 * `RejectedError`, 503 for `UnavailableError`. Anything else goes to `onFault` and tells the client nothing.
 */
export function createApi(onFault: (error: Error) => void): Hono {
  const app = new Hono();
  app.notFound(() => httpError(404, "NOT_FOUND", "no such route").getResponse());
  app.onError((error) => {
    if (error instanceof HTTPException) return error.getResponse();
    if (error instanceof TmlError) {
      const status = error instanceof InputError ? 400 : error instanceof RejectedError ? 409 : 503;
      return httpError(status, error.code, error.message).getResponse();
    }
    onFault(error);
    return httpError(500, "INTERNAL", "internal error; see the server's log").getResponse();
  });
  return app;
}

/** A request's body. Past `maxBytes` it answers 413 without reading on. */
export async function bodyBytes({ req, env }: Context, maxBytes: number): Promise<Uint8Array> {
  const tooLarge = (): Error => httpError(413, "TOO_LARGE", `the body is larger than ${maxBytes} bytes`);
  if (Number(req.header("content-length")) > maxBytes) throw tooLarge();
  // Node's own stream, where there is one, saves building a web stream around it for each request.
  const { incoming } = (env ?? {}) as Partial<HttpBindings>;
  const body =
    incoming?.iterator({ destroyOnReturn: false }) ?? req.raw.body?.values({ preventCancel: true });
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += chunk.length) > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A request's body, parsed as strict JSON. */
export async function bodyJson(context: Context, maxBytes: number, options?: ParseOptions): Promise<Json> {
  const bytes = await bodyBytes(context, maxBytes);
  return at("the request body", () => parseJson(decodeText(bytes), options));
}
