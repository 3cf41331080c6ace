import { randomBytes } from "node:crypto";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import type * as Pkcs11 from "pkcs11js";
import { bytesToHex, hexToBytes } from "viem";
import { publicKeyToAddress } from "viem/accounts";
import type { Hex } from "../core/checkpoint";
import { InputError, messageOf, TmlError, UnavailableError } from "../core/errors";
import { quote } from "../core/json-value";
import type { Signer } from "./signer";

/** A token of a hardware security module. */
export interface Token {
  /** The path of the maker's PKCS#11 library. */
  module: string;
  /** The token's label. */
  token: string;
}

/** A key in a token. `id` is its CKA_ID, in hex. */
export interface TokenKey extends Token {
  id: string;
}

interface Session {
  ck: typeof Pkcs11;
  library: Pkcs11.PKCS11;
  handle: Buffer;
}

/** The object identifier 1.3.132.0.10, in DER. */
const SECP256K1 = Buffer.from("06052b8104000a", "hex");

/** A library is initialised once per process. */
const libraries = new Map<string, Pkcs11.PKCS11>();

/** Generates a key that can sign, and can never leave the token. */
export function generateTokenKey(token: Token, pin: string): TokenKey {
  const id = randomBytes(16);
  inSession(token, pin, ({ ck, library, handle }) => {
    const both = [
      { type: ck.CKA_TOKEN, value: true },
      { type: ck.CKA_ID, value: id },
      { type: ck.CKA_LABEL, value: "tml-anchor" },
    ];
    const secret = [ck.CKA_PRIVATE, ck.CKA_SENSITIVE, ck.CKA_SIGN].map((type) => ({ type, value: true }));
    library.C_GenerateKeyPair(
      handle,
      { mechanism: ck.CKM_EC_KEY_PAIR_GEN },
      [...both, { type: ck.CKA_EC_PARAMS, value: SECP256K1 }],
      [...both, ...secret, { type: ck.CKA_EXTRACTABLE, value: false }],
    );
  });
  return { module: token.module, token: token.token, id: id.toString("hex") };
}

/** Each signature has a session of its own, so nothing needs closing, and a restart of the HSM does no harm. */
export function tokenSigner(key: TokenKey, pin: string): Signer {
  const publicKey = inSession(key, pin, (session) => readPublicKey(session, key));
  let refusal: TmlError | undefined;
  const sign = (hash: Uint8Array): Uint8Array => {
    // A token locks itself after a few wrong PINs, so one that was refused is never tried again.
    if (refusal) throw refusal;
    try {
      return inSession(key, pin, (session) => {
        const { ck, library, handle } = session;
        library.C_SignInit(handle, { mechanism: ck.CKM_ECDSA }, findKey(session, key, ck.CKO_PRIVATE_KEY));
        return library.C_Sign(handle, Buffer.from(hash), Buffer.alloc(64));
      });
    } catch (error) {
      if (error instanceof TmlError && error.code === "BAD_PIN") refusal = error;
      throw error;
    }
  };
  return {
    address: publicKeyToAddress(publicKey),
    signHash: async (hash) => recoverable(sign(hexToBytes(hash)), hexToBytes(hash), publicKey),
  };
}

/** A token gives r and any s. Ethereum wants the low s (EIP-2), and which of two keys the signature fits. */
function recoverable(raw: Uint8Array, hash: Uint8Array, publicKey: Hex): Hex {
  const { Signature, Point } = secp256k1;
  const given = Signature.fromBytes(raw);
  const low = given.hasHighS() ? new Signature(given.r, Point.Fn.neg(given.s)) : given;
  for (const bit of [0, 1]) {
    const recovered = low.addRecoveryBit(bit).recoverPublicKey(hash).toBytes(false);
    if (bytesToHex(recovered) === publicKey) return `${bytesToHex(low.toBytes())}${(27 + bit).toString(16)}`;
  }
  throw new InputError("BAD_TOKEN_KEY", "the token's private key does not match its public key");
}

function readPublicKey(session: Session, key: TokenKey): Hex {
  const { ck, library, handle } = session;
  const object = findKey(session, key, ck.CKO_PUBLIC_KEY);
  const [curve, point] = library.C_GetAttributeValue(handle, object, [
    { type: ck.CKA_EC_PARAMS },
    { type: ck.CKA_EC_POINT },
  ]);
  if (!point || !curve?.value.equals(SECP256K1)) {
    throw new InputError("BAD_TOKEN_KEY", `the token's key ${key.id} is not on the curve secp256k1`);
  }
  // The standard wraps the 65 bytes in a DER string, and some tokens do not.
  return bytesToHex(point.value.subarray(-65));
}

function findKey({ ck, library, handle }: Session, key: TokenKey, keyClass: number): Buffer {
  library.C_FindObjectsInit(handle, [
    { type: ck.CKA_CLASS, value: keyClass },
    { type: ck.CKA_ID, value: Buffer.from(key.id, "hex") },
  ]);
  const found = library.C_FindObjects(handle, 2);
  library.C_FindObjectsFinal(handle);
  if (found[0] && found.length === 1) return found[0];
  const count = found.length === 0 ? "no" : "more than one";
  throw new InputError(
    "BAD_TOKEN_KEY",
    `the token ${quote(key.token)} has ${count} key with the id ${key.id}`,
  );
}

function inSession<T>({ module, token }: Token, pin: string, work: (session: Session) => T): T {
  const ck = loadBinding();
  const library = loadLibrary(ck, module);
  try {
    const slots = library.C_GetSlotList(true);
    const [slot, twin] = slots.filter((each) => library.C_GetTokenInfo(each).label.trimEnd() === token);
    if (!slot) throw new UnavailableError("TOKEN_MISSING", `${module}: no token is labelled ${quote(token)}`);
    if (twin) throw new InputError("BAD_TOKEN_KEY", `${module}: two tokens are labelled ${quote(token)}`);
    const handle = library.C_OpenSession(slot, ck.CKF_SERIAL_SESSION | ck.CKF_RW_SESSION);
    try {
      unlessAlready(() => library.C_Login(handle, ck.CKU_USER, pin));
      return work({ ck, library, handle });
    } finally {
      library.C_CloseSession(handle);
    }
  } catch (cause) {
    if (cause instanceof TmlError) throw cause;
    const reason = `the token ${quote(token)} answered ${messageOf(cause)}`;
    if (reason.includes("CKR_PIN_")) throw new InputError("BAD_PIN", `${reason}; check TML_PKCS11_PIN`);
    throw new UnavailableError("TOKEN_FAILED", reason, { cause });
  }
}

/** Another part of the program, or another thread, may have initialised the library or logged in. */
function unlessAlready(step: () => void): void {
  try {
    step();
  } catch (error) {
    if (!/^CKR_(USER|CRYPTOKI)_ALREADY_/.test(messageOf(error))) throw error;
  }
}

function loadBinding(): typeof Pkcs11 {
  try {
    return require("pkcs11js") as typeof Pkcs11;
  } catch (cause) {
    const message = "a key in an HSM needs the optional package pkcs11js; run npm install pkcs11js";
    throw new InputError("PKCS11_MISSING", message, { cause });
  }
}

function loadLibrary(ck: typeof Pkcs11, module: string): Pkcs11.PKCS11 {
  const loaded = libraries.get(module);
  if (loaded) return loaded;
  const library = new ck.PKCS11();
  try {
    library.load(module);
    unlessAlready(() => library.C_Initialize({ flags: ck.CKF_OS_LOCKING_OK }));
  } catch (cause) {
    throw new InputError("BAD_MODULE", `${module}: cannot load this PKCS#11 library: ${messageOf(cause)}`);
  }
  libraries.set(module, library);
  return library;
}
