import {
  createECDH,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
} from "node:crypto";
import { CompactSign, compactVerify, decodeProtectedHeader } from "jose";
import { z } from "zod";
import { publicKeyId } from "../../chain/ids";
import { refuseNewer } from "../../chain/values";
import { utf8ToBytes } from "../../core/bytes";
import { canonicalJson } from "../../core/canonical";
import type { Hex } from "../../core/checkpoint";
import { InputError, RejectedError } from "../../core/errors";
import { parseJson } from "../../core/json";
import { quote, type Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import { readText, sourceName } from "../../io/read-file";
import { writeJson } from "../../io/write-file";
import { URI } from "./action";

const COORDINATE = z.string().regex(/^[\w-]{43}$/, "expected 32 bytes in base64url");
const POINT = z.object({ kty: z.literal("EC"), crv: z.literal("P-256"), x: COORDINATE, y: COORDINATE });
const KEY_FILE = z.object({ version: z.literal(1), jwk: POINT.extend({ d: COORDINATE }) });
type Point = z.infer<typeof POINT>;

export const ORACLE_IDENTITY = z.object({
  issuer: URI,
  keys: z.array(POINT.extend({ kid: z.string().min(1).max(256) }).loose()).min(1),
});

/** An oracle's name and public keys: a JWK set, as `/.well-known/jwks.json` serves it. */
export type OracleIdentity = z.infer<typeof ORACLE_IDENTITY>;

function uncompressed({ x, y }: Point): Buffer {
  return Buffer.concat([Buffer.of(4), Buffer.from(x, "base64url"), Buffer.from(y, "base64url")]);
}

/**
 * An oracle's ES256 signing key. Its `kid` is its id in the key registry.
 *
 * @example
 * await OracleKey.generate().save("oracle.key");
 */
export class OracleKey {
  readonly kid: Hex;
  readonly publicJwk: OracleIdentity["keys"][number];
  readonly #secret: KeyObject;

  private constructor(secret: KeyObject) {
    const point = POINT.parse(secret.export({ format: "jwk" }));
    this.#secret = secret;
    this.kid = publicKeyId("P-256", uncompressed(point));
    this.publicJwk = { ...point, kid: this.kid, alg: "ES256", use: "sig" };
  }

  static generate(): OracleKey {
    // Exporting a key object straight from the generator can deadlock Node 20, so it goes through DER.
    const { privateKey: key } = generateKeyPairSync("ec", {
      namedCurve: "P-256",
      publicKeyEncoding: { type: "spki", format: "der" },
      privateKeyEncoding: { type: "pkcs8", format: "der" },
    });
    return new OracleKey(createPrivateKey({ key, type: "pkcs8", format: "der" }));
  }

  static async load(path: string): Promise<OracleKey> {
    const text = await readText(path, { maxBytes: 4_096 });
    // A parser's own error could quote the secret.
    const unreadable = new InputError(
      "BAD_KEY",
      `${sourceName(path)}: not a key of tml ktp keygen, or damaged`,
    );
    const file = orThrow(() => parseJson(text), unreadable);
    refuseNewer(file, 1, sourceName(path));
    return orThrow(() => {
      const { jwk } = KEY_FILE.parse(file);
      const pair = createECDH("prime256v1");
      pair.setPrivateKey(jwk.d, "base64url");
      if (!pair.getPublicKey().equals(uncompressed(jwk))) throw unreadable;
      return new OracleKey(createPrivateKey({ key: jwk, format: "jwk" }));
    }, unreadable);
  }

  /** Writes the key, unencrypted, to a new file that only its owner can read. */
  save(path: string): Promise<void> {
    const jwk = this.#secret.export({ format: "jwk" });
    return writeJson(path, { version: 1, jwk }, { mode: 0o600, exclusive: true });
  }

  /** @internal */
  sign(typ: string, payload: unknown): Promise<string> {
    return new CompactSign(utf8ToBytes(canonicalJson(payload)))
      .setProtectedHeader({ alg: "ES256", typ, kid: this.kid })
      .sign(this.#secret);
  }
}

function orThrow<T>(work: () => T, error: Error): T {
  try {
    return work();
  } catch {
    throw error;
  }
}

export interface TrustedKey {
  issuer: string;
  /** Derived from the key itself, so that renaming its `kid` escapes no revocation. */
  registryId: Hex;
  key: KeyObject;
}

/** The keys of the oracles that are trusted. A token never brings its own key, or chooses its algorithm. */
export class TrustedKeys {
  readonly byKid = new Map<string, TrustedKey>();

  constructor(identities: OracleIdentity[]) {
    for (const { issuer, keys } of conform(
      z.array(ORACLE_IDENTITY).min(1),
      identities,
      "the trusted oracles",
    )) {
      for (const { kid, kty, crv, x, y, d } of keys) {
        const bad = (cause: string): Error => new InputError("BAD_KEY", `the key ${quote(kid)} ${cause}`);
        if (d !== undefined) throw bad("is private; give only its public half");
        const point = { kty, crv, x, y };
        const key = orThrow(() => createPublicKey({ key: point, format: "jwk" }), bad("is not on P-256"));
        const registryId = publicKeyId("P-256", uncompressed(point));
        const twin = [...this.byKid.values()].some((known) => known.registryId === registryId);
        if (twin || this.byKid.has(kid)) throw bad("is listed twice");
        this.byKid.set(kid, { issuer, registryId, key });
      }
    }
  }

  async verify(token: string, typ: string): Promise<{ payload: Json; signer: TrustedKey }> {
    const invalid = (message: string): Error => new RejectedError("PROOF_INVALID", message);
    let header;
    try {
      header = decodeProtectedHeader(token);
    } catch {
      throw invalid("not a compact JWS");
    }
    if (header.alg !== "ES256") throw invalid("alg must be ES256");
    if (header.typ !== typ) throw invalid(`typ must be ${typ}`);
    if (header.crit !== undefined) throw invalid("no critical header is supported");
    const signer = this.byKid.get(header.kid ?? "");
    if (!signer) throw new RejectedError("KEY_UNKNOWN", "kid names no key of a trusted oracle");
    try {
      const { payload } = await compactVerify(token, signer.key, { algorithms: ["ES256"] });
      return { payload: parseJson(new TextDecoder("utf-8", { fatal: true }).decode(payload)), signer };
    } catch {
      throw invalid("the signature is not valid for a JSON payload");
    }
  }
}
