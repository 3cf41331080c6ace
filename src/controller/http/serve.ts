import { randomUUID } from "node:crypto";
import type { Hono } from "hono";
import { TmlError } from "../../core/errors";
import { createApi, httpError } from "../../io/http-api";
import { listen, type Listener, type ListenOptions } from "../../io/listen";
import type { Controller } from "../controller";
import { accessControl, validateTokens, type Tokens } from "./access";
import { decisionRoutes, type Provers } from "./decision-routes";
import { createMetrics } from "./metrics";
import { openApiDocument } from "./openapi";
import { oversightRoutes } from "./oversight-routes";
import type { Route } from "./route";
import { ANY_OBJECT } from "./schemas";
import { announceServer, withdrawServer } from "./server-file";
import { serviceRoutes } from "./service-routes";

export interface ServeOptions extends ListenOptions, Tokens {
  /** Past this many requests under way, more are answered 429. Default 1,024. */
  maxInFlight?: number;
  /** Without these, the proof routes answer 501. `tml-anchor/lantern` has them. */
  provers?: Provers;
}

/** Overseers have places of their own, so that a flood of decisions cannot keep them from acting. */
const OVERSIGHT_IN_FLIGHT = 32;

const NOT_FOUND = ["NO_SUCH_REVIEW", "NO_SUCH_GATE"];

/**
 * Serves a controller over HTTP, and lets `tml review`, `unlock`, `seal` and `erase` reach it through the
 * ledger's folder. Closing the listener leaves the controller open.
 *
 * @example
 * const server = await serve(controller, { port: 8080 });
 */
export async function serve(controller: Controller, options: ServeOptions = {}): Promise<Listener> {
  validateTokens(options, options.host ?? "127.0.0.1");
  const { dir } = controller.ledger;
  const localKey = randomUUID();
  const listener = await listen(createApp(controller, options, localKey), options);
  try {
    await announceServer(dir, listener.url, localKey);
  } catch (error) {
    await listener.close();
    throw error;
  }
  return { ...listener, close: () => withdrawServer(dir).finally(() => listener.close()) };
}

export function createApp(controller: Controller, options: ServeOptions, localKey: string): Hono {
  const metrics = createMetrics(controller);
  const routes: Route[] = [
    ...decisionRoutes(controller, options.provers),
    ...oversightRoutes(controller),
    ...serviceRoutes(controller, metrics),
    {
      id: "getOpenApi",
      method: "get",
      path: "/openapi.json",
      role: "public",
      summary: "This document",
      status: 200,
      reply: ANY_OBJECT,
      handle: () => (document ??= openApiDocument(routes)),
    },
  ];
  let document: object | undefined;
  const app = createApi((error) => controller.alert("TML_SERVER_FAULT", error.stack ?? error.message));
  const admit = accessControl(options, localKey);
  const clients = { free: options.maxInFlight ?? 1024 };
  const overseers = { free: OVERSIGHT_IN_FLIGHT };

  for (const route of routes) {
    const places = route.role === "client" ? clients : overseers;
    const path = route.path.replace(/\{(\w+)\}/, ":$1");
    app.on(route.method, path, async (context, next) => {
      const start = performance.now();
      await next();
      metrics.observe(route.id, context.res.status, (performance.now() - start) / 1000);
    });
    app.on(route.method, path, admit(route.role), async (context) => {
      if (places.free <= 0) throw busy();
      places.free--;
      try {
        const reply = await route.handle(context);
        return reply instanceof Response ? reply : Response.json(reply, { status: route.status });
      } catch (error) {
        throw error instanceof TmlError && NOT_FOUND.includes(error.code)
          ? httpError(404, error.code, error.message)
          : error;
      } finally {
        places.free++;
      }
    });
  }
  return app;
}

function busy(): Error {
  const error = httpError(429, "BUSY", "too many requests are in flight; nothing was logged, so try again");
  error.res?.headers.set("retry-after", "1");
  return error;
}
