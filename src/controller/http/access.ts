import { timingSafeEqual } from "node:crypto";
import type { Context, MiddlewareHandler } from "hono";
import { InputError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { httpError } from "../../io/http-api";
import { isLoopback } from "../../io/listen";
import { LOCAL_KEY_HEADER } from "./server-file";

/** Who may call a route: anyone, the AI system, or those who oversee it. */
export type Role = "public" | "client" | "operator";

export interface Tokens {
  /** The bearer token of every route but health and the OpenAPI document. Required off loopback. */
  token?: string;
  /** If set, only this token resolves reviews, unlocks and erases, so an AI system cannot clear itself. */
  operatorToken?: string;
}

export function validateTokens({ token, operatorToken }: Tokens, host: string): void {
  if (token === undefined && !isLoopback(host)) {
    throw new InputError(
      "TOKEN_REQUIRED",
      `${host} is not a loopback address, so a token is needed: set TML_SERVE_TOKEN`,
    );
  }
  if ([token, operatorToken].some((secret) => secret !== undefined && !/^[!-~]{16,}$/.test(secret))) {
    throw new InputError("BAD_TOKEN", "a token is at least 16 printable ASCII characters, with no spaces");
  }
  if (token !== undefined && token === operatorToken) {
    throw new InputError("BAD_TOKEN", "the operator's token must differ from the client's");
  }
}

/** Gives the middleware that admits a role. */
export function accessControl(tokens: Tokens, localKey: string): (role: Role) => MiddlewareHandler {
  const [client, operator, local] = [tokens.token, tokens.operatorToken, localKey].map(matcher);

  function admit(context: Context, role: Role): void {
    refuseBrowsers(context, client === undefined);
    const key = context.req.header(LOCAL_KEY_HEADER);
    if (key !== undefined) {
      if (local?.(key)) return;
      throw httpError(401, "WRONG_SERVER", "this server is not the one that the ledger folder names");
    }
    if (role === "public") return;
    const bearer = /^Bearer +(\S+)$/i.exec(context.req.header("authorization") ?? "")?.[1] ?? "";
    if (operator?.(bearer)) return;
    if (client && !client(bearer)) {
      const error = httpError(401, "UNAUTHORIZED", "send the header Authorization: Bearer <token>");
      error.res?.headers.set("www-authenticate", "Bearer");
      throw error;
    }
    if (role === "operator" && operator)
      throw httpError(403, "OPERATOR_ONLY", "this route needs the operator's token");
  }

  return (role) => (context, next) => {
    admit(context, role);
    return next();
  };
}

/** Compares digests, so that neither the secret's content nor its length shows in the time taken. */
function matcher(secret: string | undefined): ((given: string) => boolean) | undefined {
  if (secret === undefined) return undefined;
  const digest = sha256(secret);
  return (given) => timingSafeEqual(sha256(given), digest);
}

/** A page's request names its origin, or, after DNS rebinding, the page's own host. */
function refuseBrowsers({ req }: Context, tokenless: boolean): void {
  if (req.header("origin") !== undefined || (req.header("sec-fetch-site") ?? "none") !== "none") {
    throw httpError(403, "BROWSER_REFUSED", "this server takes no requests from web pages");
  }
  const host = (req.header("host") ?? "").toLowerCase().replace(/:\d*$/, "");
  if (tokenless && !isLoopback(host)) {
    throw httpError(
      403,
      "BAD_HOST",
      "without a token, the Host header must be localhost or a loopback address",
    );
  }
}
