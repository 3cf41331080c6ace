import { z, type ZodType } from "zod";
import type { Caller } from "../access/allowance";
import { hash, word } from "../client/protocol";

/** Every parameter of a path or a query, by name. */
export const PARAMETERS = {
  logId: word,
  id: word,
  root: hash,
  after: z
    .string()
    .regex(/^\d{1,15}$/, "expected a whole number")
    .default("0")
    .describe("List only what lies beyond this size or id.")
    .transform(Number),
};

export type Parameter = keyof typeof PARAMETERS;
type Values = { [Name in Parameter]: z.output<(typeof PARAMETERS)[Name]> };

/** One operation: all that is needed to serve it and to describe it. */
export interface Route<Body = unknown, Names extends Parameter = Parameter, Reply = unknown> {
  name: string;
  /** In Hono's form, such as `/v1/logs/:logId`. A route with a body is a POST. */
  path: string;
  summary: string;
  /** Needs no API key. */
  open?: true;
  parameters?: Names[];
  body?: ZodType<Body>;
  reply: ZodType<Reply>;
  /** The codes of its own refusals, by status. */
  refusals?: Partial<Record<404 | 409 | 429, string[]>>;
  handle(request: Pick<Values, Names> & { body: Body; client: Caller }): Promise<NoInfer<Reply>>;
}

/** Checks a handler against its route's schemas. */
export function route<Body, Reply, Names extends Parameter = never>(
  definition: Route<Body, Names, Reply>,
): Route {
  return definition;
}
