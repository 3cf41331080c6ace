import { hash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, RejectedError, UnavailableError, type TmlError } from "../../core/errors";
import { quote } from "../../core/json-value";
import { request, type Reply } from "../../io/request";
import { MAX_OBJECT_BYTES, requireSame, type ArchiveStore } from "./store";

export interface S3Options {
  /** `s3://bucket` or `s3://bucket/prefix`. The bucket must have Object Lock enabled. */
  url: string;
  region: string;
  credentials: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  /** Another S3 service, addressed by path. Default: AWS, in `region`. */
  endpoint?: string;
  /** Under `COMPLIANCE`, the default, nobody can delete an object or shorten its retention. */
  lockMode?: "COMPLIANCE" | "GOVERNANCE";
  /** The wait before the first of three retries, which then doubles. Default 500 ms. */
  retryMs?: number;
}

/**
 * An archive in S3, where every object is put under Object Lock and the lock is read back.
 *
 * @example
 * await archiveLedger("ledger", s3Store({ url: "s3://audit/triage", region: "eu-west-1", credentials }));
 */
export function s3Store(options: S3Options): ArchiveStore {
  return new S3Store(options);
}

interface Call {
  query?: string;
  headers?: Record<string, string>;
  body?: Uint8Array;
}

const RETRIES = 3;
const [MODE, UNTIL] = ["x-amz-object-lock-mode", "x-amz-object-lock-retain-until-date"];

class S3Store implements ArchiveStore {
  readonly name: string;
  readonly #options: S3Options;
  readonly #bucketUrl: string;
  readonly #prefix: string;
  readonly #mode: string;

  constructor(options: S3Options) {
    const [, bucket, path = ""] = /^s3:\/\/([a-z\d][a-z\d.-]{1,62})(?:\/(.*))?$/.exec(options.url) ?? [];
    const parts = path.split("/").filter((part) => part !== "");
    if (bucket === undefined || parts.some((part) => /^\.\.?$/.test(part))) {
      throw new InputError("BAD_URL", "expected s3://bucket or s3://bucket/prefix");
    }
    if (!/^[a-z\d-]+$/.test(options.region))
      throw new InputError("BAD_REGION", `${quote(options.region)} is no region`);
    if (!Object.values(options.credentials).every((part) => /^[!-~]*$/.test(part ?? ""))) {
      throw new InputError("BAD_SECRET", "the S3 credentials hold a space or a character outside ASCII");
    }
    this.#options = options;
    this.#bucketUrl = bucketUrl(bucket, options);
    this.#prefix = parts.map((part) => `${part}/`).join("");
    this.#mode = options.lockMode ?? "COMPLIANCE";
    this.name = ["s3:/", bucket, ...parts].join("/");
  }

  async put(key: string, body: Uint8Array, retainUntil: Date): Promise<void> {
    // Object Lock guards versions. Only this condition stops a new version from hiding the old one.
    const headers = { [MODE]: this.#mode, [UNTIL]: retainUntil.toISOString(), "if-none-match": "*" };
    const reply = await this.call("PUT", key, { headers, body });
    if (reply.status === 412) {
      await requireSame(this, key, body);
      return this.extend(key, retainUntil);
    }
    if (!reply.ok) throw this.refusal(key, reply);
    await this.requireLock(key, retainUntil);
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const reply = await this.call("GET", key);
    if (reply.ok) return reply.body;
    if (reply.status === 404 && texts(reply, "Code")[0] === "NoSuchKey") return undefined;
    throw this.refusal(key, reply);
  }

  async list(folder: string): Promise<string[]> {
    const names: string[] = [];
    const query = `list-type=2&delimiter=%2F&prefix=${encodeURIComponent(`${this.#prefix}${folder}/`)}`;
    for (let page = ""; ;) {
      const reply = await this.call("GET", undefined, { query: query + page });
      if (!reply.ok || texts(reply, "IsTruncated").length === 0) throw this.refusal(`${folder}/`, reply);
      names.push(...texts(reply, "Key").map((key) => key.slice(key.lastIndexOf("/") + 1)));
      const [token] = texts(reply, "NextContinuationToken");
      if (!token) return names;
      page = `&continuation-token=${encodeURIComponent(token)}`;
    }
  }

  async extend(key: string, retainUntil: Date): Promise<void> {
    const lock = await this.lockOf(key);
    if (lock.mode !== null && lock.until >= retainUntil.getTime()) return;
    const mode = lock.mode === "COMPLIANCE" ? lock.mode : this.#mode;
    const body = Buffer.from(
      `<Retention xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Mode>${mode}</Mode>` +
        `<RetainUntilDate>${retainUntil.toISOString()}</RetainUntilDate></Retention>`,
    );
    const reply = await this.call("PUT", key, { query: "retention=", body });
    if (!reply.ok) throw this.refusal(key, reply);
    await this.requireLock(key, retainUntil);
  }

  /** Some services that speak S3 accept the lock headers and ignore them. */
  private async requireLock(key: string, retainUntil: Date): Promise<void> {
    const { mode, until } = await this.lockOf(key);
    if ((mode === this.#mode || mode === "COMPLIANCE") && until >= retainUntil.getTime()) return;
    throw new RejectedError(
      "ARCHIVE_NOT_LOCKED",
      `${this.name}/${key} is stored, but shows no lock. Enable Object Lock on the bucket, and allow s3:GetObjectRetention`,
    );
  }

  private async lockOf(key: string): Promise<{ mode: string | null; until: number }> {
    const reply = await this.call("HEAD", key);
    if (!reply.ok) throw this.refusal(key, reply);
    return { mode: reply.headers.get(MODE), until: Date.parse(reply.headers.get(UNTIL) ?? "") };
  }

  private async call(
    method: string,
    key: string | undefined,
    { query, body, headers: given }: Call = {},
  ): Promise<Reply> {
    const { AwsV4Signer } = await import("aws4fetch");
    const { credentials, region, retryMs = 500 } = this.#options;
    const path = key === undefined ? "" : (this.#prefix + key).split("/").map(encodeURIComponent).join("/");
    const url = `${this.#bucketUrl}/${path}${query ? `?${query}` : ""}`;
    const headers = {
      ...given,
      "x-amz-content-sha256": hash("sha256", body ?? ""),
      // S3 takes no lock without a checksum of the body.
      ...(body && { "content-md5": hash("md5", body, "base64") }),
    };
    for (let attempt = 0; ; await sleep(retryMs * 2 ** attempt++)) {
      const signed = await new AwsV4Signer({
        ...credentials,
        service: "s3",
        region,
        method,
        url,
        headers,
      }).sign();
      try {
        const reply = await request(url, {
          method,
          headers: Object.fromEntries(signed.headers),
          body: body as BodyInit | undefined,
          timeoutMs: body || key?.startsWith("log/") ? 600_000 : 30_000,
          maxBytes: MAX_OBJECT_BYTES,
        });
        if (!isPassing(reply) || attempt === RETRIES) return reply;
      } catch (error) {
        if (!(error instanceof UnavailableError) || attempt === RETRIES) throw error;
      }
    }
  }

  /** Quotes only the code and message: the rest of S3's error can repeat a session token. */
  private refusal(key: string, reply: Reply): TmlError {
    const said = [...texts(reply, "Code"), ...texts(reply, "Message")].join(": ").slice(0, 300);
    const message = `${this.name}/${key}: the service answered ${reply.status} ${said}`.trimEnd();
    return isPassing(reply)
      ? new UnavailableError("S3_UNAVAILABLE", message)
      : new InputError("S3_REFUSED", message);
  }
}

function bucketUrl(bucket: string, { endpoint, region }: S3Options): string {
  if (endpoint === undefined) {
    const host = `s3.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
    // AWS's certificate does not cover a bucket name with a dot.
    return bucket.includes(".") ? `https://${host}/${bucket}` : `https://${bucket}.${host}`;
  }
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username !== "" || url.password !== "") {
    throw new InputError("BAD_URL", "the S3 endpoint must be an http(s) URL with no user or password");
  }
  return `${url.origin}${url.pathname.replace(/\/+$/, "")}/${bucket}`;
}

/** 409 is S3's answer to conditional writes that met. */
function isPassing({ status }: Reply): boolean {
  return status >= 500 || status === 429 || status === 409;
}

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The text of each element `name` in a reply. S3's replies are flat enough to need no XML parser. */
function texts({ body }: Reply, name: string): string[] {
  const elements = new TextDecoder().decode(body).matchAll(new RegExp(`<${name}>([^<]*)</${name}>`, "g"));
  return Array.from(elements, ([, text = ""]) =>
    text.replace(/&(\w+);/g, (whole, entity: string) => ENTITIES[entity] ?? whole),
  );
}
