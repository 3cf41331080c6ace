import { compactVerify, importJWK } from "jose";
import { recoverAddress } from "viem";
import { sameHex } from "../../../chain/values";
import { toHex } from "../../../core/bytes";
import { canonicalJson } from "../../../core/canonical";
import type { Hex } from "../../../core/checkpoint";
import { messageOf } from "../../../core/errors";
import { parseJson } from "../../../core/json";
import { isObject, quote, type Json, type JsonObject } from "../../../core/json-value";
import { sha256 } from "../../../core/sha256";
import { malformed, reject } from "../errors";
import { actorId, resolveKey, toJwk, type KeySet, type PublicKey } from "../keys/did";

const MAX_RECEIPT_BYTES = 256 * 1024;

/** The key decides which algorithms are possible, never the header (RFC 8725 §3.1). */
const ALGORITHMS = {
  Ed25519: ["EdDSA", "Ed25519"],
  "P-256": ["ES256"],
  X25519: [],
  account: ["ES256K", "ES256K-R"],
};
const SIGNATURE_CHARACTERS = 86;
const utf8 = new TextDecoder("utf-8", { fatal: true });

export interface Signed {
  header: JsonObject;
  /** Who signed, in its one spelling. */
  who: string;
  payload: Buffer;
}

/** `sha256:` and the hex digest of bytes, or of a string's UTF-8. */
export function digest(data: Uint8Array | string): string {
  return `sha256:${toHex(sha256(data))}`;
}

/** The digest of a value's RFC 8785 form (JEP §4.4.3). */
export function digestOf(value: unknown): string {
  return digest(canonicalJson(value));
}

function isCompactJws(value: unknown): value is string {
  return typeof value === "string" && /^[\w-]+\.[\w-]*\.[\w-]*$/.test(value);
}

/** Checks that the actor in `jep_aid` signed a JWS of type `typ`. */
export async function verifyJws(jws: string, typ: string, keys?: KeySet): Promise<Signed> {
  checkLength(jws);
  if (!isCompactJws(jws)) malformed("expected a compact JWS: three parts in base64url, joined by dots");
  const [head, body, signature] = jws.split(".") as [string, string, string];
  const header = readHeader(head, signature);
  const { alg, jep_aid: who } = header;
  if (typeof who !== "string" || !/^[a-z][\w+.-]*:\S+$/i.test(who)) {
    malformed(`the header's jep_aid (who): expected a URI, found ${quote(who)}`);
  }
  if (header.crit !== undefined) reject("INVALID_SIGNATURE", "the header demands an extension of JWS (crit)");
  if (typeof alg !== "string" || !Object.values(ALGORITHMS).flat().includes(alg)) {
    reject("INVALID_SIGNATURE", `the algorithm ${quote(alg)} is not accepted`);
  }
  const key = resolveKey(who, keys);
  if (!(ALGORITHMS[key.type] as string[]).includes(alg)) {
    reject("INVALID_SIGNATURE", `the ${key.type} key of ${quote(who)} cannot sign with ${alg}`);
  }
  if (!(await isSignedBy(key, alg, jws, signature))) {
    reject("INVALID_SIGNATURE", `the signature is not that of ${quote(who)} over this content`);
  }
  // RFC 7515 §4.1.9: a media type, in either case, with an optional prefix.
  const stated = typeof header.typ === "string" ? header.typ.toLowerCase().replace(/^application\//, "") : "";
  if (stated !== typ.toLowerCase())
    reject("WRONG_TYPE", `typ: expected "${typ}", found ${quote(header.typ)}`);
  return { header, who: actorId(who), payload: Buffer.from(body, "base64url") };
}

/** The parts of a JWS that needs no check, since it was made here just now. */
export function openOwnJws(jws: string, who: string): Signed {
  const [head, body] = jws.split(".", 2).map((part) => Buffer.from(part, "base64url")) as [Buffer, Buffer];
  checkLength(jws);
  return { header: readObject(head, "header"), who, payload: body };
}

function checkLength(jws: string): void {
  if (jws.length > MAX_RECEIPT_BYTES) malformed(`longer than the limit of ${MAX_RECEIPT_BYTES} bytes`);
}

/** Strict JSON, so that two readers cannot see two receipts in the same bytes. */
export function readObject(bytes: Uint8Array, part: string): JsonObject {
  let value: Json;
  try {
    value = parseJson(utf8.decode(bytes));
  } catch (error) {
    malformed(`the ${part} is not valid JSON: ${messageOf(error)}`);
  }
  return isObject(value) ? value : malformed(`the ${part}: expected an object, found ${quote(value)}`);
}

function readHeader(head: string, signature: string): JsonObject {
  try {
    return readObject(Buffer.from(head, "base64url"), "header");
  } catch (error) {
    if (signature.length < SIGNATURE_CHARACTERS) throw error;
    return reject("INVALID_SIGNATURE", `${messageOf(error)}, so the signature is nobody's`);
  }
}

async function isSignedBy(key: PublicKey, alg: string, jws: string, signature: string): Promise<boolean> {
  const bytes = Buffer.from(signature, "base64url");
  // The last character has spare bits, which a decoder ignores.
  if (bytes.toString("base64url") !== signature) return false;
  try {
    if (key.type === "account") {
      const fits = bytes.length === (alg === "ES256K" ? 64 : 65);
      return fits && (await recovers(key.address, jws.slice(0, jws.lastIndexOf(".")), bytes));
    }
    await compactVerify(jws, await importJWK(toJwk(key), alg), { algorithms: [alg] });
    return true;
  } catch {
    return false;
  }
}

/** An address is only a hash of its key, so the key is recovered from the signature. */
async function recovers(address: Hex, input: string, bytes: Buffer): Promise<boolean> {
  const hash: Hex = `0x${toHex(sha256(input))}`;
  for (const parity of bytes.length === 65 ? [bytes.toString("hex", 64)] : ["00", "01"]) {
    const signature: Hex = `0x${bytes.toString("hex", 0, 64)}${parity}`;
    if (sameHex(await recoverAddress({ hash, signature }), address)) return true;
  }
  return false;
}
