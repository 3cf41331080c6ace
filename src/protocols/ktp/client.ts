import { z } from "zod";
import { InputError, RejectedError, UnavailableError } from "../../core/errors";
import { publicUrl, request } from "../../io/request";
import { NAME } from "./action";
import type { ProofRequest, ProofSource } from "./proof";

const PROOF = z.object({ proof: z.string() });
const HISTORY = z.object({ history: z.array(z.string()) });
const FAILURE = z.object({ error: z.object({ code: NAME, message: z.string().max(1_000) }) });

/**
 * An oracle that `serveOracle` or `tml ktp oracle` serves. Its proofs are checked by the enforcement point.
 *
 * @example
 * const proof = await new OracleClient(url, { token }).issue({ agent: "agent:triage", action: "read.public" });
 */
export class OracleClient implements ProofSource {
  readonly #url: string;
  readonly #headers: Record<string, string>;
  readonly #timeoutMs: number;

  constructor(url: string, { token, timeoutMs = 1_500 }: { token?: string; timeoutMs?: number } = {}) {
    // Fetch would quote a malformed header, and with it the token.
    if (token !== undefined && !/^[!-~]+$/.test(token)) {
      throw new InputError("BAD_TOKEN", "a token is printable ASCII, with no spaces");
    }
    this.#url = url.replace(/\/$/, "");
    this.#headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    this.#timeoutMs = timeoutMs;
  }

  async issue(proofRequest: ProofRequest): Promise<string> {
    return (await this.#call(PROOF, "/v1/proofs", proofRequest)).proof;
  }

  async history(from: number): Promise<string[]> {
    return (await this.#call(HISTORY, `/v1/history?from=${from}`)).history;
  }

  async #call<T>(schema: z.ZodType<T>, route: string, json?: unknown): Promise<T> {
    const reply = await request(this.#url + route, {
      json,
      headers: this.#headers,
      timeoutMs: this.#timeoutMs,
    });
    const body = reply.json();
    const answer = reply.ok ? schema.safeParse(body).data : undefined;
    if (answer) return answer;
    const { code = "BAD_REPLY", message = "not an oracle's answer" } =
      FAILURE.safeParse(body).data?.error ?? {};
    if (reply.status === 400) throw new InputError(code, message);
    if (reply.status === 409) throw new RejectedError(code, message);
    throw new UnavailableError(code, `${publicUrl(this.#url)} answered ${reply.status}: ${message}`);
  }
}
