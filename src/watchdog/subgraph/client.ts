import { z, type ZodType } from "zod";
import { UnavailableError } from "../../core/errors";
import { fieldName } from "../../core/json-value";
import { publicUrl, request } from "../../io/request";
import { PAGE_SIZE, QUERIES } from "./queries";

/** The newest block that a subgraph has indexed. */
export interface IndexedHead {
  block: number;
  /** The block's time in Unix seconds. */
  time: number;
  /** Whether indexing has stopped at an error. */
  failed: boolean;
}

const MAX_ROWS = 100_000;

const replySchema = z.object({
  data: z.record(z.string(), z.unknown()).nullish(),
  errors: z.array(z.object({ message: z.string() })).optional(),
});

const headSchema = z.object({
  _meta: z.object({
    block: z.object({ number: z.int().nonnegative(), timestamp: z.int().nonnegative() }),
    hasIndexingErrors: z.boolean(),
  }),
});

/** Reads a subgraph, on graph-node or the embedded host. No message of its shows more of the URL than the origin. */
export class SubgraphClient {
  readonly #url: string;
  readonly #signal?: AbortSignal;

  constructor(url: string, signal?: AbortSignal) {
    this.#url = url;
    this.#signal = signal;
  }

  async head(): Promise<IndexedHead> {
    const { block, hasIndexingErrors } = (await this.query(headSchema, QUERIES.head))._meta;
    return { block: block.number, time: block.timestamp, failed: hasIndexingErrors };
  }

  /** All rows of a paged query, by id, as they stood at one block. */
  async all<T extends { id: string }>(
    row: ZodType<T>,
    query: string,
    variables: { block: number } & Record<string, unknown>,
  ): Promise<T[]> {
    const page = z.object({ rows: z.array(row) });
    const all: T[] = [];
    for (let after = "0x"; all.length <= MAX_ROWS;) {
      const { rows } = await this.query(page, query, { ...variables, after });
      for (const next of rows) {
        if (next.id <= after) throw this.#fault("BAD_REPLY", "its rows are not in the order of their ids");
        all.push(next);
        after = next.id;
      }
      if (rows.length < PAGE_SIZE) return all;
    }
    throw this.#fault("TOO_MANY_ROWS", `it has more than ${MAX_ROWS} rows; name the logs or owners to watch`);
  }

  async query<T>(schema: ZodType<T>, query: string, variables?: unknown): Promise<T> {
    const { data, errors = [] } = await this.exchange(query, variables);
    // A failed indexer adds this error to the data that it still has.
    const error = errors.find(({ message }) => message !== "indexing_error");
    if (error) throw this.#fault("QUERY_FAILED", error.message);
    const result = schema.safeParse(data);
    if (result.success) return result.data;
    if (errors.length > 0) throw this.#fault("INDEXING_FAILED", "indexing has failed");
    const field = fieldName(result.error.issues[0]?.path ?? []);
    throw this.#fault("BAD_REPLY", `its reply is not that of a TML subgraph, at ${field}`);
  }

  /** One GraphQL exchange, with whatever errors the subgraph gave. */
  async exchange(query: string, variables?: unknown): Promise<z.infer<typeof replySchema>> {
    const limits = { timeoutMs: 30_000, maxBytes: 32 * 1024 * 1024, signal: this.#signal };
    const reply = await request(this.#url, { json: { query, variables }, ...limits });
    const { data, errors } = replySchema.safeParse(reply.json()).data ?? {};
    if (!data && !errors?.length) throw this.#fault("BAD_REPLY", `it answered ${reply.status} with no data`);
    return { data, errors: errors?.slice(0, 10).map(({ message }) => ({ message: this.#redact(message) })) };
  }

  /** A gateway may quote the API key that it refuses. Any long part of the URL could be that key. */
  #redact(message: string): string {
    const { username, password, pathname, search } = new URL(this.#url);
    const parts = [username, password, ...`${pathname}${search}`.split(/[/?&=]/)];
    return parts
      .filter((part) => part.length >= 8 && part !== "subgraph")
      .reduce((text, part) => text.replaceAll(part, "…"), message)
      .slice(0, 300);
  }

  #fault(code: string, cause: string): UnavailableError {
    return new UnavailableError(code, `the subgraph at ${publicUrl(this.#url)}: ${cause}`);
  }
}
