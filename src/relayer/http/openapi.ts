import { z, type ZodType } from "zod";
import { failure } from "../client/protocol";
import { PARAMETERS, type Route } from "./route";

function schemaOf(schema: ZodType): object {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: "input" });
  return rest;
}

function content(schema: object): object {
  return { "application/json": { schema } };
}

function operationOf({
  name,
  path,
  summary,
  open,
  parameters = [],
  body,
  reply,
  refusals = {},
}: Route): object {
  const codes = {
    ...refusals,
    ...((body ?? parameters.length > 0) && { 400: ["BAD_INPUT"] }),
    ...(!open && { 401: ["UNAUTHORIZED"] }),
    ...(body && { 413: ["TOO_LARGE"], 415: ["NOT_JSON"] }),
    429: ["RATE_LIMITED", ...(refusals[429] ?? [])],
    500: ["INTERNAL"],
    503: ["UNREACHABLE", "STALE_NODE", "RPC_ERROR"],
  };
  const failures = Object.entries(codes).map(([status, list]) => [
    status,
    { description: list.join(", "), content: content({ $ref: "#/components/schemas/Failure" }) },
  ]);
  return {
    operationId: name,
    summary,
    security: open ? [] : [{ apiKey: [] }],
    parameters: parameters.map((parameter) => {
      const required = path.includes(`:${parameter}`);
      return {
        name: parameter,
        in: required ? "path" : "query",
        required,
        schema: schemaOf(PARAMETERS[parameter]),
      };
    }),
    ...(body && { requestBody: { required: true, content: content(schemaOf(body)) } }),
    responses: {
      200: { description: "OK", content: content(schemaOf(reply)) },
      ...Object.fromEntries(failures),
    },
  };
}

/** The OpenAPI 3.1 document of the routes, made from the schemas that check their requests. */
export function openApiOf(routes: readonly Route[]): object {
  const paths = routes.map((route) => [
    route.path.replace(/:(\w+)/g, "{$1}"),
    { [route.body ? "post" : "get"]: operationOf(route) },
  ]);
  return {
    openapi: "3.1.0",
    info: { title: "tml-anchor relayer", version: "1", description: "Every request may be repeated safely." },
    paths: Object.fromEntries(paths),
    components: {
      schemas: { Failure: schemaOf(failure) },
      securitySchemes: { apiKey: { type: "http", scheme: "bearer" } },
    },
  };
}
