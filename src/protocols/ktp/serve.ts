import { randomUUID } from "node:crypto";
import type { Context } from "hono";
import { accessControl, validateTokens } from "../../controller/http/access";
import { InputError } from "../../core/errors";
import { conform } from "../../core/schema";
import { bodyJson, createApi, httpError } from "../../io/http-api";
import { isLoopback, listen, type Listener, type ListenOptions } from "../../io/listen";
import { URI } from "./action";
import type { TrustOracle } from "./oracle";

export interface OracleServerOptions extends ListenOptions {
  /** Gets proofs and reads the history. Required off loopback. */
  token?: string;
  /** Feeds sensors, registers and attests. Required whenever `token` is, so that no agent scores itself. */
  operatorToken?: string;
  /** Hears of failures that the client is told nothing about. */
  onError?: (error: Error) => void;
}

const MAX_BODY_BYTES = 65_536;
const MAX_IN_FLIGHT = 1_000;

export function validateAccess({ host = "127.0.0.1", token, operatorToken }: OracleServerOptions): void {
  if ((token !== undefined || !isLoopback(host)) && (token === undefined || operatorToken === undefined)) {
    throw new InputError(
      "TOKEN_REQUIRED",
      "off loopback, or with a client token, the oracle needs both tokens: set TML_KTP_TOKEN and TML_KTP_OPERATOR_TOKEN",
    );
  }
  validateTokens({ token, operatorToken }, host);
}

/**
 * Serves an open oracle over HTTP. It takes no request from a web page.
 *
 * @example
 * const { url, close } = await serveOracle(oracle, { port: 8790 });
 */
export async function serveOracle(oracle: TrustOracle, options: OracleServerOptions = {}): Promise<Listener> {
  validateAccess(options);
  const admit = accessControl(options, randomUUID());
  const app = createApi(options.onError ?? (() => undefined));
  // The oracle validates all that it is given.
  const body = <T>(context: Context): Promise<T> => bodyJson(context, MAX_BODY_BYTES) as Promise<T>;
  let inFlight = 0;

  app.use(async (context, next) => {
    if (inFlight >= MAX_IN_FLIGHT) throw httpError(503, "BUSY", "too many requests are under way");
    context.header("cache-control", "no-store");
    inFlight++;
    await next().finally(() => inFlight--);
  });
  app.get("/.well-known/jwks.json", admit("public"), (context) => context.json(oracle.identity));
  app.post("/v1/proofs", admit("client"), async (context) =>
    context.json({ proof: await oracle.issue(await body(context)) }),
  );
  app.get("/v1/history", admit("client"), async (context) => {
    const from = context.req.query("from") ?? "0";
    if (!/^\d{1,15}$/.test(from)) throw new InputError("BAD_INPUT", "from: expected a whole number");
    return context.json({ history: await oracle.history(Number(from)) });
  });
  app.get("/v1/score", admit("operator"), (context) =>
    context.json(oracle.score(conform(URI, context.req.query("agent"), "agent"))),
  );
  app.post("/v1/readings", admit("operator"), async (context) => {
    oracle.push(await body(context));
    return context.json({});
  });
  app.post("/v1/agents", admit("operator"), async (context) => {
    await oracle.register(await body(context));
    return context.json({});
  });
  app.post("/v1/attestations", admit("operator"), async (context) =>
    context.json({ attestation: await oracle.attest(await body(context)) }),
  );
  return listen(app, options);
}
