import { extname } from "node:path";
import { z } from "zod";
import { InputError, messageOf, UnavailableError } from "../core/errors";
import { conform } from "../core/schema";
import { bodyJson, createApi } from "../io/http-api";
import { listen, type Listener, type ListenOptions } from "../io/listen";
import { buildSite, type PageOptions, type Site } from "./site";
import { SubgraphClient } from "./subgraph/client";
import { QUERIES } from "./subgraph/queries";
import { subgraphUrlOf } from "./survey";

export interface ServeOptions extends PageOptions, ListenOptions {
  /** Hears of a fault in the server itself. */
  onProblem?: (message: string) => void;
}

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".json": "application/json",
  ".svg": "image/svg+xml",
};

const MAX_QUERIES_AT_ONCE = 32;

const querySchema = z.object({
  query: z.enum(Object.values(QUERIES), "only the page's own queries are passed on"),
  variables: z.record(z.string(), z.unknown()).optional(),
});

/**
 * Serves the watchdog page. The page reads the subgraph through this server, so an API key in the subgraph's URL
 * stays here.
 *
 * @example
 * const page = await servePage({ network, port: 8080 });
 * await page.close();
 */
export async function servePage(options: ServeOptions): Promise<Listener> {
  const closing = new AbortController();
  const subgraph = new SubgraphClient(subgraphUrlOf(options), closing.signal);
  const app = createApi((error) => options.onProblem?.(`watchdog page: ${error.message}`));
  let site: Site | undefined;
  let underWay = 0;

  app.post("/subgraph", async (context) => {
    // Browsers send this type to another origin only after a preflight, which is not answered here.
    if (!context.req.header("content-type")?.startsWith("application/json")) {
      throw new InputError("BAD_REQUEST", "expected the content type application/json");
    }
    const { query, variables } = conform(querySchema, await bodyJson(context, 65_536), "the request");
    if (underWay >= MAX_QUERIES_AT_ONCE) return context.json({ errors: [{ message: "too busy" }] }, 429);
    underWay++;
    try {
      return context.json(await subgraph.exchange(query, variables));
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      return context.json({ errors: [{ message: messageOf(error) }] }, 502);
    } finally {
      underWay--;
    }
  });

  app.get("/:name?", async (context) => {
    const name = context.req.param("name") ?? "index.html";
    site ??= await buildSite(options, "subgraph");
    const content = site.files.get(name);
    if (content === undefined) return context.notFound();
    return context.body(typeof content === "string" ? content : new Uint8Array(content), 200, {
      "content-type": TYPES[extname(name)] ?? "application/octet-stream",
      "content-security-policy": `${site.policy}; frame-ancestors 'none'`,
      "x-content-type-options": "nosniff",
      "cache-control": "no-cache",
    });
  });

  const listener = await listen(app, options);
  const close = (): Promise<void> => {
    closing.abort();
    return listener.close();
  };
  return { ...listener, close };
}
