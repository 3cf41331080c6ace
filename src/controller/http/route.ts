import type { Context } from "hono";
import type { ZodObject, ZodType } from "zod";
import { InputError } from "../../core/errors";
import { MAX_ENTRY_BYTES } from "../../core/entry";
import { quote } from "../../core/json-value";
import { conform } from "../../core/schema";
import { bodyJson } from "../../io/http-api";
import type { Role } from "./access";

/** One operation of the sidecar. The server and its OpenAPI document are both made from these. */
export interface Route {
  /** The OpenAPI `operationId`. */
  id: string;
  method: "get" | "post";
  /** With at most one parameter, such as `{sequence_id}`. */
  path: string;
  role: Role;
  summary: string;
  query?: ZodObject;
  /** Optional request headers, with their descriptions. */
  headers?: Record<string, string>;
  body?: ZodType;
  status: 200 | 201;
  /** The JSON of a success. Absent for plain text. */
  reply?: ZodType;
  /** What it can answer besides the failures that every route has. */
  failures?: Partial<Record<404 | 409 | 501, string>>;
  /** Gives the reply's JSON, or a whole response. */
  handle(context: Context): unknown;
}

/** No body at all counts as `{}`. */
export async function bodyOf<T>(context: Context, schema: ZodType<T>): Promise<T> {
  const { raw } = context.req;
  const empty = !raw.headers.has("transfer-encoding") && Number(raw.headers.get("content-length")) === 0;
  return conform(schema, empty ? {} : await bodyJson(context, MAX_ENTRY_BYTES), "the request body");
}

export function queryOf<T>({ req }: Context, schema: ZodType<T>): T {
  const pairs = Object.entries(req.query()).map(([name, text]) => [
    name,
    /^\d+$/.test(text) ? Number(text) : text,
  ]);
  return conform(schema, Object.fromEntries(pairs), "the query");
}

export function sequenceIdOf({ req }: Context): number {
  const text = req.param("sequence_id") ?? "";
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InputError("BAD_INPUT", `the path: expected a sequence_id, found ${quote(text)}`);
}
