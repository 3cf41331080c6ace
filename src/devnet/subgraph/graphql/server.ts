import type { Context, Hono } from "hono";
import { cors } from "hono/cors";
import { HTTPException } from "hono/http-exception";
import { z } from "zod";
import { InputError } from "../../../core/errors";
import { conform } from "../../../core/schema";
import { bodyJson, createApi } from "../../../io/http-api";
import type { Store } from "../store/store";
import { apiSchema } from "./api-schema";
import { Budget, LIMITS } from "./limits";
import { runQuery, type QueryRequest } from "./run-query";

export interface ServerOptions {
  store: Store;
  /** What `_meta` calls this subgraph. */
  deployment: string;
  /** Whether a mapping has failed. */
  failed(): boolean;
  onFault(error: Error): void;
  /** Milliseconds. */
  now?: () => number;
}

const requestSchema: z.ZodType<QueryRequest> = z.object({
  query: z.string(),
  variables: z.record(z.string(), z.unknown()).nullish(),
  operationName: z.string().nullish(),
});

/** Answers GraphQL posted to any path, so that a client set up for graph-node's URLs needs only the port. */
export function createServer(options: ServerOptions): Hono {
  const { store, deployment, now = () => performance.now() } = options;
  const schema = apiSchema(store);
  const app = createApi((error) => options.onFault(error));
  // The data is public and a query changes nothing, so any page may read it.
  app.use(cors({ allowMethods: ["POST"], maxAge: 86_400 }));
  app.post("*", async (context) => {
    let request: QueryRequest;
    try {
      request = conform(requestSchema, await bodyJson(context, LIMITS.bytes), "the request body");
    } catch (error) {
      if (error instanceof InputError) return refuse(context, 400, error.message);
      if (!(error instanceof HTTPException)) throw error;
      return refuse(context, 413, `the request body is larger than ${LIMITS.bytes} bytes`);
    }
    const head = store.block();
    if (!head) return refuse(context, 200, `Subgraph \`${deployment}\` has not started syncing yet`);
    const state = { head, deployment, failed: options.failed(), budget: new Budget(now) };
    return context.json(runQuery(schema, request, state));
  });
  app.all("*", (context) => {
    context.header("allow", "POST");
    return refuse(context, 405, 'POST a query as JSON, such as {"query": "{ logs { id size } }"}');
  });
  return app;
}

function refuse(context: Context, status: 200 | 400 | 405 | 413, message: string): Response {
  return context.json({ errors: [{ message }] }, status);
}
