import { z } from "zod";
import { InputError, RejectedError, UnavailableError } from "../../core/errors";
import { isLoopback } from "../../io/listen";
import { request, type Reply, type RequestOptions } from "../../io/request";

export const ZENODO = "https://zenodo.org";
export const ZENODO_SANDBOX = "https://sandbox.zenodo.org";

const depositionSchema = z.object({
  id: z.int().positive(),
  /** True once published. */
  submitted: z.boolean(),
  doi: z.string().optional(),
  links: z.object({ bucket: z.string().optional() }),
  metadata: z.object({ prereserve_doi: z.object({ doi: z.string() }).optional() }),
  files: z.array(z.object({ filename: z.string(), checksum: z.string() })).default([]),
});

export type Deposition = z.infer<typeof depositionSchema>;

const refusalSchema = z.object({
  message: z.string(),
  errors: z.array(z.object({ field: z.string().optional(), message: z.string().optional() })).default([]),
});

/** The few calls of Zenodo's deposit API that a schema needs. The token goes to `origin` and nowhere else. */
export class Zenodo {
  readonly origin: string;
  readonly #token: string;

  constructor(url: string, token: string) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed || (parsed.protocol !== "https:" && !isLoopback(parsed.hostname))) {
      throw new InputError("BAD_URL", "Zenodo's address must be an https URL");
    }
    if (!/^[\x21-\x7e]+$/.test(token))
      throw new InputError("BAD_SECRET", "the Zenodo token holds a space or a stray character");
    this.origin = parsed.origin;
    this.#token = token;
  }

  create(metadata: object): Promise<Deposition> {
    return this.#deposition("", { json: { metadata } });
  }

  get(id: number): Promise<Deposition> {
    return this.#deposition(`/${id}`, {});
  }

  describe(id: number, metadata: object): Promise<Deposition> {
    return this.#deposition(`/${id}`, { method: "PUT", json: { metadata } });
  }

  /** Cannot be undone. */
  publish(id: number): Promise<Deposition> {
    return this.#deposition(`/${id}/actions/publish`, { method: "POST" });
  }

  /** Adds a file to a draft, or replaces the one of that name. */
  async upload({ links: { bucket = "" } }: Deposition, name: string, bytes: Uint8Array): Promise<void> {
    if (!bucket.startsWith(`${this.origin}/`)) {
      throw new UnavailableError("BAD_REPLY", `${this.origin} named no upload address of its own`);
    }
    const headers = { "content-type": "application/octet-stream" };
    const body = new Uint8Array(bytes);
    await this.#send(`${bucket}/${encodeURIComponent(name)}`, {
      method: "PUT",
      headers,
      body,
      timeoutMs: 600_000,
    });
  }

  async #deposition(path: string, options: RequestOptions): Promise<Deposition> {
    const reply = await this.#send(`${this.origin}/api/deposit/depositions${path}`, options);
    const { data } = depositionSchema.safeParse(reply.json());
    if (data) return data;
    throw new UnavailableError("BAD_REPLY", `${this.origin} answered with something other than a deposition`);
  }

  async #send(url: string, options: RequestOptions): Promise<Reply> {
    const headers = { ...options.headers, authorization: `Bearer ${this.#token}` };
    const reply = await request(url, { timeoutMs: 60_000, ...options, headers });
    if (reply.ok) return reply;
    const answered = `${this.origin} answered ${reply.status}`;
    if (reply.status === 429 || reply.status >= 500) {
      throw new UnavailableError("ZENODO_UNAVAILABLE", `${answered}; try again, and the deposit resumes`);
    }
    if (reply.status === 401 || reply.status === 403) {
      const needs = "a token of that site, with the scopes deposit:write and deposit:actions";
      throw new RejectedError("ZENODO_DENIED", `${answered}: it needs ${needs}`);
    }
    const { message = "", errors = [] } = refusalSchema.safeParse(reply.json()).data ?? {};
    const details = [message, ...errors.map((error) => `${error.field}: ${error.message}`)].join(" ");
    throw new RejectedError(
      "ZENODO_REFUSED",
      `${answered}: ${details.replaceAll(this.#token, "…").slice(0, 500)}`,
    );
  }
}
