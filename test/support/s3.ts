import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

const [MODE, UNTIL] = ["x-amz-object-lock-mode", "x-amz-object-lock-retain-until-date"];
const digest = (name: string, data: string | Buffer, form: "hex" | "base64" = "hex") =>
  createHash(name).update(data).digest(form);
const escape = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (c) => `%${c.charCodeAt(0).toString(16).toUpperCase()}`);

type Request = Pick<IncomingMessage, "method" | "url" | "headers">;
type Answer = [status: number, body?: string | Buffer, headers?: Record<string, string>];

/** Signature Version 4 as S3 defines it, written apart from the client's library. */
export function signatureOf(
  { method, url, headers }: Request,
  signed: string[],
  scope: string,
  secret: string,
) {
  const { pathname, searchParams } = new URL(url!, "http://localhost");
  const canonical = [
    method,
    pathname
      .split("/")
      .map((part) => escape(decodeURIComponent(part)))
      .join("/"),
    [...searchParams]
      .map((pair) => pair.map(escape).join("="))
      .sort()
      .join("&"),
    signed.map((name) => `${name}:${String(headers[name]).trim()}\n`).join(""),
    signed.join(";"),
    headers["x-amz-content-sha256"],
  ].join("\n");
  const toSign = ["AWS4-HMAC-SHA256", headers["x-amz-date"], scope, digest("sha256", canonical)].join("\n");
  const hmac = (key: Buffer, text: string) => createHmac("sha256", key).update(text).digest();
  return [...scope.split("/"), toSign].reduce(hmac, Buffer.from(`AWS4${secret}`)).toString("hex");
}

const refuse = (status: number, code: string, message = code): Answer => [
  status,
  `<Error><Code>${code}</Code><Message>${message}</Message></Error>`,
];

/** A loopback stand-in for one S3 bucket, `audit`. It checks signatures, checksums and Object Lock's rules. */
export async function startS3() {
  const credentials = {
    accessKeyId: "TESTKEY",
    secretAccessKey: "test/secret+key",
    sessionToken: "test-token",
  };
  const region = "eu-west-1";
  const objects = new Map<string, { body: Buffer; lock: Record<string, string> }>();
  /** `failures` are statuses for the next PUTs, which are stored all the same, as when a reply is lost. */
  const bucket = { objectLock: "enabled" as "enabled" | "disabled" | "ignored", failures: [] as number[] };

  function authenticate(request: Request, body: Buffer): Answer | undefined {
    const { headers } = request;
    const [, key, scope, names = "", signature] =
      /^AWS4-HMAC-SHA256 Credential=(\w+)\/(\S+), ?SignedHeaders=(\S+), ?Signature=(\w+)$/.exec(
        headers.authorization ?? "",
      ) ?? [];
    const signed = names.split(";");
    if (key !== credentials.accessKeyId) return refuse(403, "InvalidAccessKeyId");
    if (headers["x-amz-security-token"] !== credentials.sessionToken) return refuse(400, "InvalidToken");
    if (scope !== `${String(headers["x-amz-date"]).slice(0, 8)}/${region}/s3/aws4_request`)
      return refuse(400, "AuthorizationHeaderMalformed");
    if (Object.keys(headers).some((name) => /^(host$|x-amz-)/.test(name) && !signed.includes(name)))
      return refuse(403, "AccessDenied");
    if (signature !== signatureOf(request, signed, scope, credentials.secretAccessKey))
      return refuse(403, "SignatureDoesNotMatch");
    return headers["x-amz-content-sha256"] === digest("sha256", body)
      ? undefined
      : refuse(400, "XAmzContentSHA256Mismatch");
  }

  function put({ headers }: Request, key: string, body: Buffer, retention: boolean): Answer {
    const element = (name: string) => new RegExp(`<${name}>(.*?)</`).exec(body.toString())?.[1];
    const [mode, until] = (
      retention ? [element("Mode"), element("RetainUntilDate")] : [headers[MODE], headers[UNTIL]]
    ).map(String) as [string, string];
    const existing = objects.get(key);
    if (bucket.objectLock === "disabled")
      return refuse(400, "InvalidRequest", "Bucket is missing Object Lock Configuration");
    if (headers["content-md5"] !== digest("md5", body, "base64")) return refuse(400, "BadDigest");
    if (!/^(COMPLIANCE|GOVERNANCE)$/.test(mode) || !(Date.parse(until) > Date.now()))
      return refuse(400, "InvalidArgument");
    if (retention && !existing) return refuse(404, "NoSuchKey");
    if (retention && Date.parse(until) < Date.parse(existing!.lock[UNTIL]!))
      return refuse(403, "AccessDenied");
    if (!retention && existing && headers["if-none-match"] === "*") return refuse(412, "PreconditionFailed");
    objects.set(key, {
      body: retention ? existing!.body : body,
      lock: bucket.objectLock === "ignored" ? {} : { [MODE]: mode, [UNTIL]: until },
    });
    const failure = bucket.failures.shift();
    return failure ? refuse(failure, "SlowDown") : [200];
  }

  /** Pages of two, so that paging is exercised. */
  function list(query: URLSearchParams): Answer {
    const keys = [...objects.keys()].filter((key) => key.startsWith(query.get("prefix")!)).sort();
    const from = Number(query.get("continuation-token")?.slice(3) ?? 0);
    const more = keys.length > from + 2;
    const contents = keys.slice(from, from + 2).map((key) => `<Contents><Key>${key}</Key></Contents>`);
    const token = more ? `<NextContinuationToken>+/=${from + 2}</NextContinuationToken>` : "";
    return [
      200,
      `<ListBucketResult><IsTruncated>${more}</IsTruncated>${contents.join("")}${token}</ListBucketResult>`,
    ];
  }

  function answer(request: Request, body: Buffer): Answer {
    const { pathname, searchParams } = new URL(request.url!, "http://localhost");
    if (!pathname.startsWith("/audit/")) return refuse(404, "NoSuchBucket");
    const key = decodeURIComponent(pathname.slice("/audit/".length));
    if (request.method === "PUT") return put(request, key, body, searchParams.has("retention"));
    if (searchParams.get("list-type") === "2") return list(searchParams);
    const object = objects.get(key);
    return object ? [200, object.body, object.lock] : refuse(404, "NoSuchKey");
  }

  const server = createServer((request, response) => {
    void buffer(request).then((body) => {
      const [status, content, headers] = authenticate(request, body) ?? answer(request, body);
      response.writeHead(status, headers).end(content);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const close = () => (server.close(), server.closeAllConnections());
  const locks = () =>
    new Set([...objects.values()].map(({ lock }) => `${lock[MODE]} ${lock[UNTIL]?.slice(0, 10)}`));
  return {
    options: { url: "s3://audit/a b+(é)", region, credentials, endpoint, retryMs: 1 },
    objects,
    bucket,
    locks,
    close,
  };
}
