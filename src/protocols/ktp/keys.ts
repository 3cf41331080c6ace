import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import { CompactSign, compactVerify, decodeProtectedHeader } from "jose";
import { z } from "zod";
import { publicKeyId } from "../../chain/ids";
import { encryptedKeySchema, encryptKey } from "../../chain/key-cipher";
import {
  passphraseOf,
  readKeyJson,
  refuseShared,
  storeKeyJson,
  unlockKey,
  type KeyFileOptions,
} from "../../chain/key-file";
import { utf8ToBytes } from "../../core/bytes";
import { canonicalJson } from "../../core/canonical";
import type { Hex } from "../../core/checkpoint";
import { InputError, RejectedError } from "../../core/errors";
import { parseJson } from "../../core/json";
import { quote, type Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import { URI } from "./action";

const COORDINATE = z.string().regex(/^[\w-]{43}$/, "expected 32 bytes in base64url");
const POINT = z.object({ kty: z.literal("EC"), crv: z.literal("P-256"), x: COORDINATE, y: COORDINATE });
const HEAD = z.object({ format: z.literal("tml-ktp-key"), version: z.literal(1), kid: z.string() });
const KEY_FILE = z.discriminatedUnion("storage", [
  HEAD.extend({ storage: z.literal("plain"), privateKey: z.string().regex(/^[0-9a-f]{64}$/) }),
  HEAD.extend({ storage: z.literal("encrypted"), encrypted: encryptedKeySchema }),
]);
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
  readonly #scalar: Buffer;
  readonly #secret: KeyObject;

  private constructor(scalar: Buffer) {
    const bytes = Buffer.from(p256.getPublicKey(scalar, false));
    const [x, y] = [bytes.toString("base64url", 1, 33), bytes.toString("base64url", 33)];
    const point = { kty: "EC", crv: "P-256", x, y } as const;
    this.#scalar = scalar;
    this.#secret = createPrivateKey({ key: { ...point, d: scalar.toString("base64url") }, format: "jwk" });
    this.kid = publicKeyId("P-256", bytes);
    this.publicJwk = { ...point, kid: this.kid, alg: "ES256", use: "sig" };
  }

  static generate(): OracleKey {
    return new OracleKey(Buffer.from(p256.utils.randomSecretKey()));
  }

  /** Reads a key file. One that other users can read is refused. */
  static async load(path: string, options: KeyFileOptions = {}): Promise<OracleKey> {
    const file = conform(KEY_FILE, await readKeyJson(path), `${path}: not an oracle's key`, "BAD_KEY_FILE");
    await refuseShared(path);
    const scalar =
      file.storage === "plain"
        ? Buffer.from(file.privateKey, "hex")
        : await unlockKey(file.encrypted, path, options);
    const damaged = new InputError("BAD_KEY_FILE", `${path}: the key does not belong to its kid`);
    const key = orThrow(() => new OracleKey(scalar), damaged);
    if (key.kid !== file.kid) throw damaged;
    return key;
  }

  /** Writes the key to a new file that only its user can read. It is encrypted if there is a passphrase. */
  async save(path: string, options: KeyFileOptions = {}): Promise<void> {
    const passphrase = await passphraseOf(options);
    const stored =
      passphrase === undefined
        ? { storage: "plain", privateKey: this.#scalar.toString("hex") }
        : { storage: "encrypted", encrypted: await encryptKey(this.#scalar, passphrase) };
    await storeKeyJson(path, { format: "tml-ktp-key", version: 1, kid: this.kid, ...stored });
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
