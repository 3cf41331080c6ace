import { ECDH } from "node:crypto";
import { ED25519_TORSION_SUBGROUP } from "@noble/curves/ed25519.js";
import type { JWK } from "jose";
import { z } from "zod";
import type { Hex } from "../../../core/checkpoint";
import { UnavailableError } from "../../../core/errors";
import { quote } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { reject } from "../errors";
import { fromBase58, toBase58 } from "./base58";

/** Ed25519 and P-256 keys sign. An X25519 key receives encrypted payloads. */
export type KeyType = "Ed25519" | "P-256" | "X25519";

/** A point on P-256 is compressed. */
export interface CurveKey {
  type: KeyType;
  bytes: Buffer;
}

export type PublicKey = CurveKey | { type: "account"; address: Hex };

/** The keys of actors whose ids do not hold one, by id. `parseKeySet` makes it. */
export type KeySet = ReadonlyMap<string, CurveKey>;

/** The multicodec prefix and the length of each key. */
const CODECS = { Ed25519: ["ed01", 32], "P-256": ["8024", 33], X25519: ["ec01", 32] } as const;

const ACCOUNT = /^did:pkh:eip155:\d{1,32}:(0x[0-9a-f]{40})$/;
const SOLANA = /^did:pkh:solana:[\w-]{1,44}:(\w{32,44})$/;

/** One spelling for each actor: no fragment on a `did:key` or `did:pkh`, and an address in lower case. */
export function actorId(uri: string): string {
  const id = /^did:(key|pkh):/.test(uri) ? uri.replace(/#.*$/s, "") : uri;
  return id.startsWith("did:pkh:eip155:") ? id.toLowerCase() : id;
}

export function didKey({ type, bytes }: CurveKey): string {
  return `did:key:z${toBase58(Buffer.concat([Buffer.from(CODECS[type][0], "hex"), bytes]))}`;
}

/** The EVM address in a `did:pkh`. */
export function accountOf(id: string): Hex | undefined {
  return ACCOUNT.exec(actorId(id))?.[1] as Hex | undefined;
}

/** An actor's key, with no network. An id that holds its key is never looked up, so no key set overrides it. */
export function resolveKey(uri: string, keys?: KeySet): PublicKey {
  const id = actorId(uri);
  const address = accountOf(id);
  if (address) return { type: "account", address };
  const solana = SOLANA.exec(id)?.[1];
  if (solana) return checked(id, "Ed25519", fromBase58(solana));
  if (id.startsWith("did:key:")) {
    const bytes = /^did:key:z\w{1,64}$/.test(id) ? fromBase58(id.slice("did:key:z".length)) : undefined;
    const types = Object.keys(CODECS) as KeyType[];
    const type = types.find((name) => CODECS[name][0] === bytes?.toString("hex", 0, 2));
    return checked(id, type, bytes?.subarray(2));
  }
  const known = keys?.get(id);
  if (known) return checked(id, known.type, known.bytes);
  throw new UnavailableError(
    "UNKNOWN_KEY",
    `the key of ${quote(id)} is not known; give it in a key set (--keys)`,
  );
}

export function toJwk({ type, bytes }: CurveKey): JWK {
  if (type !== "P-256") return { kty: "OKP", crv: type, x: bytes.toString("base64url") };
  const point = ECDH.convertKey(bytes, "prime256v1", undefined, undefined, "uncompressed") as Buffer;
  return { kty: "EC", crv: type, x: point.toString("base64url", 1, 33), y: point.toString("base64url", 33) };
}

const coordinate = z
  .string()
  .regex(/^[\w-]{43}$/, "expected 32 bytes in base64url")
  .transform((text) => Buffer.from(text, "base64url"));
const common = { kid: z.string(), x: coordinate, d: z.never("a key set holds no private key").optional() };
const keySetSchema = z.object({
  keys: z
    .array(
      z.discriminatedUnion("crv", [
        z.object({ ...common, crv: z.literal("Ed25519") }),
        z.object({ ...common, crv: z.literal("P-256"), y: coordinate }),
      ]),
    )
    .refine((keys) => new Set(keys.map(({ kid }) => kid)).size === keys.length, "two keys have the same kid"),
});

/** Reads a JWK Set in which each key's `kid` is an actor's id, such as a `did:web`. */
export function parseKeySet(value: unknown, place = "the key set"): KeySet {
  return new Map(
    conform(keySetSchema, value, place, "BAD_KEY_SET").keys.map((key) => {
      const parity = key.crv === "P-256" ? [2 + (key.y.readUInt8(31) & 1)] : [];
      return [key.kid, { type: key.crv, bytes: Buffer.from([...parity, ...key.x]) }];
    }),
  );
}

function checked(id: string, type: KeyType | undefined, bytes: Buffer | undefined): CurveKey {
  if (!type || bytes?.length !== CODECS[type][1]) {
    reject("INVALID_SIGNATURE", `${quote(id)} holds no Ed25519, P-256 or X25519 key`);
  }
  if (type === "Ed25519" && SMALL_ORDER.has(yOf(bytes))) {
    reject("INVALID_SIGNATURE", `${quote(id)} holds a key of small order, for which anyone can sign`);
  }
  return { type, bytes };
}

/** RFC 8032 §5.1.3, reduced, so that every spelling of a point gives the same number. */
function yOf(point: Uint8Array): bigint {
  const value = BigInt(`0x${Buffer.from(point).reverse().toString("hex")}`);
  return BigInt.asUintN(255, value) % (2n ** 255n - 19n);
}

const SMALL_ORDER = new Set(ED25519_TORSION_SUBGROUP.map((point) => yOf(Buffer.from(point, "hex"))));
