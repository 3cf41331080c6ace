import { z, type ZodType } from "zod";
import { version } from "../../../package.json";
import type { Route } from "./route";
import { COUNT, FAILURE } from "./schemas";

const DESCRIPTION =
  "Log a decision, and act only if the answer is 201 with `allowed: true`. Bodies are strict JSON of at most " +
  "1 MiB and 64 levels, whatever their Content-Type. Requests from web pages are refused. On loopback the " +
  "token is optional.";

const COMMON_FAILURES = {
  400: "The request is malformed. The message names the field.",
  401: "The token is missing or wrong.",
  403: "A web page sent the request, its Host is not loopback, or the route needs the operator's token.",
  429: "Too many requests are in flight.",
  503: "The log has failed (`TML_LOG_FAILURE`), or the server is stopping. Do not act.",
};

/** The OpenAPI 3.1 document of `routes`. */
export function openApiDocument(routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) (paths[route.path] ??= {})[route.method] = operation(route);
  return {
    openapi: "3.1.0",
    info: { title: "tml serve", version, description: DESCRIPTION },
    paths,
    components: {
      schemas: { Failure: jsonSchema(FAILURE) },
      securitySchemes: {
        client: { type: "http", scheme: "bearer", description: "TML_SERVE_TOKEN" },
        operator: {
          type: "http",
          scheme: "bearer",
          description: "TML_SERVE_OPERATOR_TOKEN, or else the client's",
        },
      },
    },
  };
}

function operation(route: Route): object {
  const { id, summary, role, body, status, reply } = route;
  const failures = {
    ...COMMON_FAILURES,
    ...(body && { 413: "The body is larger than 1 MiB." }),
    ...route.failures,
  };
  const content = { "application/json": { schema: { $ref: "#/components/schemas/Failure" } } };
  return {
    operationId: id,
    summary,
    security: role === "public" ? [] : [{ [role]: [] }],
    parameters: parameters(route),
    requestBody: body && { required: true, content: { "application/json": { schema: jsonSchema(body) } } },
    responses: {
      [status]: {
        description: status === 201 ? "Logged and durable." : "Done.",
        content: reply
          ? { "application/json": { schema: jsonSchema(reply) } }
          : { "text/plain": { schema: { type: "string" } } },
      },
      ...Object.fromEntries(
        Object.entries(failures).map(([code, description]) => [code, { description, content }]),
      ),
    },
  };
}

function parameters({ path, query, headers = {} }: Route): object[] {
  const name = /\{(\w+)\}/.exec(path)?.[1];
  const schema = jsonSchema(name === "sequence_id" ? COUNT : z.string());
  return [
    ...(name ? [{ name, in: "path", required: true, schema }] : []),
    ...Object.entries<ZodType>(query?.shape ?? {}).map(([name, schema]) => ({
      name,
      in: "query",
      required: !schema.safeParse(undefined).success,
      schema: jsonSchema(schema),
    })),
    ...Object.entries(headers).map(([name, description]) => ({
      name,
      in: "header",
      description,
      schema: { type: "string" },
    })),
  ];
}

function jsonSchema(schema: ZodType): object {
  return { ...z.toJSONSchema(schema, { io: "input" }), $schema: undefined };
}
