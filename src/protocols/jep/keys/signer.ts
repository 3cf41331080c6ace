import { createPrivateKey, type KeyObject } from "node:crypto";
import { ed25519, x25519 } from "@noble/curves/ed25519.js";
import { p256 } from "@noble/curves/nist.js";
import { CompactSign } from "jose";
import type { Signer } from "../../../chain/signer";
import { toHex } from "../../../core/bytes";
import { canonicalJson } from "../../../core/canonical";
import type { JsonObject } from "../../../core/json-value";
import { sha256 } from "../../../core/sha256";
import { didKey, toJwk, type KeyType } from "./did";

/** Whoever signs receipts. Implement it to keep the key in a service of your own. */
export interface ReceiptSigner {
  /** The actor's URI, which goes in `jep_aid`. */
  readonly id: string;
  /** A compact JWS of `payload`, with `alg` added to `header`. */
  sign(header: JsonObject, payload: Uint8Array): Promise<string>;
}

/** Opens the payloads that were encrypted to `id`. */
export interface AuditKey {
  readonly id: string;
  readonly privateKey: KeyObject;
}

const ownSigners = new WeakSet<ReceiptSigner>();

/** Whether `keySigner` made it, so that what it signs is by the key in its `id`. */
export function isOwnSigner(signer: ReceiptSigner): boolean {
  return ownSigners.has(signer);
}

const CURVES = { Ed25519: ed25519, "P-256": p256, X25519: x25519 };

export function randomSecret(type: KeyType): Buffer {
  return Buffer.from(CURVES[type].utils.randomSecretKey());
}

export function keyPair(type: KeyType, secret: Buffer): AuditKey {
  const key = { type, bytes: Buffer.from(CURVES[type].getPublicKey(secret)) };
  const privateKey = createPrivateKey({
    format: "jwk",
    key: { ...toJwk(key), d: secret.toString("base64url") },
  });
  return { id: didKey(key), privateKey };
}

/**
 * A `did:key` signer over 32 secret bytes, by default new ones that are stored nowhere.
 *
 * @example
 * const screening = keySigner("Ed25519");
 */
export function keySigner(type: "Ed25519" | "P-256" = "Ed25519", secret = randomSecret(type)): ReceiptSigner {
  const { id, privateKey } = keyPair(type, secret);
  const alg = type === "Ed25519" ? "EdDSA" : "ES256";
  const signer = Object.freeze<ReceiptSigner>({
    id,
    sign: (header, payload) =>
      new CompactSign(payload).setProtectedHeader({ alg, ...header }).sign(privateKey),
  });
  ownSigners.add(signer);
  return signer;
}

/** An X25519 key over 32 secret bytes, by default new ones. */
export function auditKey(secret = randomSecret("X25519")): AuditKey {
  return keyPair("X25519", secret);
}

/**
 * Signs as an EVM account, which may be in an HSM, with ES256K (RFC 8812). Only such actors can be mirrored to
 * the delegation registry. The address is the same on every chain, so its `did:pkh` names chain 1.
 */
export function accountSigner(account: Signer): ReceiptSigner {
  return {
    id: `did:pkh:eip155:1:${account.address.toLowerCase()}`,
    // jose has no secp256k1.
    async sign(header, payload) {
      const parts = [Buffer.from(canonicalJson({ alg: "ES256K", ...header })), Buffer.from(payload)];
      const input = parts.map((part) => part.toString("base64url")).join(".");
      const signature = await account.signHash(`0x${toHex(sha256(input))}`);
      return `${input}.${Buffer.from(signature.slice(2), "hex").toString("base64url", 0, 64)}`;
    },
  };
}
