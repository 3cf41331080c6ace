import type { Context, Hono } from "hono";
import { conform } from "../../core/schema";
import { bodyJson, createApi, httpError } from "../../io/http-api";
import { ANONYMOUS, findCaller, type Caller } from "../access/allowance";
import { hasKeys } from "../access/clients";
import { RateLimit } from "../access/rate-limit";
import type { Service } from "../service";
import { readSetting } from "../store/settings";
import { openApiOf } from "./openapi";
import { PARAMETERS, type Route } from "./route";
import { routesOf } from "./routes";

const MAX_BODY_BYTES = 128 * 1024;

/** Everyone who asks for an open route without a key shares this. The name is one that no key can have. */
const PUBLIC: Caller = { ...ANONYMOUS, name: "*", requestsPerSecond: 100 };

export function relayerApi(service: Service): Hono {
  const { store, config, log, metrics, alerts } = service;
  const app = createApi((error) => log.error({ error: error.message }, "a request failed"));
  const limit = new RateLimit();

  async function admit({ req }: Context, open?: boolean): Promise<Caller> {
    const key = /^Bearer +(\S+)$/i.exec(req.header("authorization") ?? "")?.[1];
    const known = key === undefined ? undefined : await findCaller(store.db, key, config.now());
    const client = known ?? ((await hasKeys(store.db)) ? open && PUBLIC : ANONYMOUS);
    if (!client) {
      const cause = key === undefined ? "an API key is needed" : "the API key is unknown or revoked";
      throw httpError(401, "UNAUTHORIZED", `${cause}; set TML_RELAYER_KEY to one from the operator`);
    }
    if (limit.admit(client.name, client.requestsPerSecond, config.now())) return client;
    throw httpError(
      429,
      "RATE_LIMITED",
      `more than ${client.requestsPerSecond} requests a second; slow down`,
    );
  }

  const routes = routesOf(service);
  for (const route of routes) {
    app.on(
      route.body ? "POST" : "GET",
      route.path,
      async (context, next) => {
        const timer = metrics.requests.startTimer();
        await next();
        const labels = { route: route.name, status: context.res.status };
        log.debug({ ...labels, seconds: timer(labels) }, "request");
        if (labels.status === 429) context.header("retry-after", "1");
      },
      async (context) => {
        const client = await admit(context, route.open);
        return context.json((await route.handle({ ...(await inputOf(context, route)), client })) as object);
      },
    );
  }

  app.get("/openapi.json", (context) => context.json(openApiOf(routes)));
  app.get("/healthz", (context) => context.json({ status: "ok" }));
  // A replica is ready while it can store requests. It need not reach the chain for that.
  app.get("/readyz", async (context) => {
    const schema = await readSetting(store.db, "schema").catch(() => undefined);
    const ready = schema !== undefined;
    return context.json({ ready, alerts: alerts.raised }, ready ? 200 : 503);
  });
  app.get("/metrics", async (context) =>
    context.text(await metrics.registry.metrics(), 200, { "content-type": metrics.registry.contentType }),
  );
  return app;
}

type Input = Omit<Parameters<Route["handle"]>[0], "client">;

async function inputOf(context: Context, { parameters = [], body }: Route): Promise<Input> {
  const input: Record<string, unknown> = {};
  for (const name of parameters) {
    input[name] = conform<unknown>(
      PARAMETERS[name],
      context.req.param(name) ?? context.req.query(name),
      name,
    );
  }
  if (!body) return input as Input;
  // A web page can post other types to a loopback address without asking first.
  if (!/^application\/json\b/i.test(context.req.header("content-type") ?? "")) {
    throw httpError(415, "NOT_JSON", "send the body as application/json");
  }
  input.body = conform(body, await bodyJson(context, MAX_BODY_BYTES), "the request body");
  return input as Input;
}
