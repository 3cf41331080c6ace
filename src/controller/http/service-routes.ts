import { httpError } from "../../io/http-api";
import type { Controller } from "../controller";
import type { Metrics } from "./metrics";
import type { Route } from "./route";
import { HEALTH, STATUS } from "./schemas";

/** Routes for monitors. */
export function serviceRoutes(controller: Controller, { registry }: Metrics): Route[] {
  return [
    {
      id: "getHealth",
      method: "get",
      path: "/healthz",
      role: "public",
      summary: "200 while actions may run, and 503 while every request is refused",
      status: 200,
      reply: HEALTH,
      handle() {
        const { halt } = controller.status();
        if (halt) throw httpError(503, halt.code, "every request is refused; see /v1/status");
        return { status: "ok" };
      },
    },
    {
      id: "getStatus",
      method: "get",
      path: "/v1/status",
      role: "client",
      summary: "Whether the controller has halted and why, with its totals",
      status: 200,
      reply: STATUS,
      handle() {
        const { pendingReviews, unanchoredMs, ...rest } = controller.status();
        return { ...rest, pending_reviews: pendingReviews, unanchored_ms: unanchoredMs };
      },
    },
    {
      id: "getMetrics",
      method: "get",
      path: "/metrics",
      role: "client",
      summary: "Prometheus metrics",
      status: 200,
      handle: async () =>
        new Response(await registry.metrics(), { headers: { "content-type": registry.contentType } }),
    },
  ];
}
