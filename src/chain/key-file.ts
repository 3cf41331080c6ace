import { existsSync } from "node:fs";
import { mkdir, stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { generatePrivateKey } from "viem/accounts";
import { z } from "zod";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { parseJson } from "../core/json";
import { conform } from "../core/schema";
import { refuseNewer } from "../core/version";
import { fileError, readText } from "../io/read-file";
import { readSecret } from "../io/secret";
import { writeJson } from "../io/write-file";
import { decryptKey, encryptedKeySchema, encryptKey, type EncryptedKey } from "./key-cipher";
import { generateTokenKey, tokenSigner, type Token } from "./pkcs11";
import { privateKeySigner, type Signer } from "./signer";
import { addressSchema } from "./values";

export interface KeyFileOptions {
  /** Default: `TML_PASSPHRASE`, or the content of the file that `TML_PASSPHRASE_FILE` names. */
  passphrase?: string;
  /** Where secrets are looked up. Default `process.env`. */
  env?: NodeJS.ProcessEnv;
}

const head = z.object({ format: z.literal("tml-key"), version: z.literal(1), address: addressSchema });

const tokenKeyId = z.string().regex(/^([0-9a-f]{2}){1,128}$/i, "expected the key's CKA_ID in hex");

const keyFileSchema = z.discriminatedUnion("storage", [
  head.extend({ storage: z.literal("plain"), privateKey: z.string() }),
  head.extend({ storage: z.literal("encrypted"), encrypted: encryptedKeySchema }),
  head.extend({ storage: z.literal("pkcs11"), module: z.string().min(1), token: z.string(), id: tokenKeyId }),
]);

type KeyFile = z.infer<typeof keyFileSchema>;

const FORMAT = { format: "tml-key", version: 1 } as const;

/**
 * Stores a new key, or `privateKey`, in a file that only its user can read. It is encrypted if there is a
 * passphrase. An existing file is never replaced.
 *
 * @example
 * const signer = await createKeyFile("keys/owner.json", { passphrase });
 */
export async function createKeyFile(
  path: string,
  options: KeyFileOptions & { privateKey?: string } = {},
): Promise<Signer> {
  const given = options.privateKey ?? generatePrivateKey();
  const signer = privateKeySigner(given);
  const digits = given.trim().slice(-64).toLowerCase();
  const passphrase = await passphraseOf(options);
  const stored =
    passphrase === undefined
      ? { storage: "plain" as const, privateKey: `0x${digits}` }
      : {
          storage: "encrypted" as const,
          encrypted: await encryptKey(Buffer.from(digits, "hex"), passphrase),
        };
  await storeKeyJson(path, { ...FORMAT, address: signer.address, ...stored });
  return signer;
}

/**
 * Generates a key inside an HSM, or adopts the secp256k1 key whose CKA_ID is `id`, and writes a key file that
 * only points at it. The PIN comes from `TML_PKCS11_PIN` or `TML_PKCS11_PIN_FILE`, and is not stored.
 *
 * @example
 * await createTokenKeyFile("signer.json", { module: "/usr/lib/softhsm/libsofthsm2.so", token: "tml" });
 */
export async function createTokenKeyFile(
  path: string,
  { module, token, id }: Token & { id?: string },
  options: Pick<KeyFileOptions, "env"> = {},
): Promise<Signer> {
  // Checked first, so that a refusal leaves no stray key in the token.
  if (existsSync(path)) throw new InputError("FILE_EXISTS", `${path}: already exists`);
  const [place, pin] = [{ module: resolve(module), token }, await pinOf(options)];
  const key =
    id === undefined ? generateTokenKey(place, pin) : { ...place, id: conform(tokenKeyId, id, "id") };
  const signer = tokenSigner(key, pin);
  await storeKeyJson(path, { ...FORMAT, address: signer.address, storage: "pkcs11", ...key });
  return signer;
}

/**
 * The signer that a key file holds or points at. A file that other users can read is refused.
 *
 * @example
 * const signer = await readKeyFile("keys/owner.json");
 */
export async function readKeyFile(path: string, options: KeyFileOptions = {}): Promise<Signer> {
  const file = await load(path);
  await refuseShared(path);
  const signer = await unlock(file, path, options);
  if (signer.address !== file.address) {
    throw new InputError("BAD_KEY_FILE", `${path}: the key does not belong to the address ${file.address}`);
  }
  return signer;
}

/** The address that a key file states. It needs no passphrase. */
export async function readKeyAddress(path: string): Promise<Hex> {
  return (await load(path)).address;
}

/** The key of the file at `path` if one is given, and otherwise the one in the secret `variable`, if set. */
export async function readSigner(
  path: string | undefined,
  variable: string,
  options: KeyFileOptions = {},
): Promise<Signer | undefined> {
  if (path !== undefined) return readKeyFile(path, options);
  const privateKey = await readSecret(variable, options.env);
  return privateKey === undefined ? undefined : privateKeySigner(privateKey, variable);
}

export async function passphraseOf({ passphrase, env }: KeyFileOptions): Promise<string | undefined> {
  if (passphrase === "") throw new InputError("BAD_PASSPHRASE", "the passphrase is empty");
  return passphrase ?? readSecret("TML_PASSPHRASE", env);
}

async function pinOf({ env }: KeyFileOptions): Promise<string> {
  const pin = await readSecret("TML_PKCS11_PIN", env);
  if (pin !== undefined) return pin;
  throw new InputError("PIN_NEEDED", "the key is in an HSM; set TML_PKCS11_PIN or TML_PKCS11_PIN_FILE");
}

async function unlock(file: KeyFile, path: string, options: KeyFileOptions): Promise<Signer> {
  if (file.storage === "pkcs11") return tokenSigner(file, await pinOf(options));
  if (file.storage === "plain") return privateKeySigner(file.privateKey, path);
  return privateKeySigner((await unlockKey(file.encrypted, path, options)).toString("hex"), path);
}

/** Decrypts the key of the file at `path`. */
export async function unlockKey(
  encrypted: EncryptedKey,
  path: string,
  options: KeyFileOptions,
): Promise<Buffer> {
  const passphrase = await passphraseOf(options);
  if (passphrase === undefined) {
    throw new InputError(
      "PASSPHRASE_NEEDED",
      `${path}: encrypted; set TML_PASSPHRASE or TML_PASSPHRASE_FILE`,
    );
  }
  const key = await decryptKey(encrypted, passphrase);
  if (!key)
    throw new InputError("BAD_PASSPHRASE", `${path}: the passphrase is wrong, or the file is damaged`);
  return key;
}

/** Writes a key file of any kind, for its user alone. It replaces no file. */
export async function storeKeyJson(path: string, file: object): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 }).catch((cause: unknown) => {
    throw fileError(dirname(path), cause);
  });
  await writeJson(path, file, { mode: 0o600, exclusive: true });
}

async function load(path: string): Promise<KeyFile> {
  return conform(keyFileSchema, await readKeyJson(path), `${path}: not a key file`, "BAD_KEY_FILE");
}

/** The content of a key file of any kind, up to version 1. No error quotes it. */
export async function readKeyJson(path: string): Promise<unknown> {
  if (/^(0x)?[0-9a-f]{64}$/i.test(path)) {
    throw new InputError("BAD_KEY_FILE", "expected the path of a key file, not a key");
  }
  const text = await readText(path, { maxBytes: 16_384 });
  let value: unknown;
  try {
    value = parseJson(text);
  } catch {
    // The parser's message may quote a part of the key.
    throw new InputError("BAD_KEY_FILE", `${path}: not a key file, since it is not valid JSON`);
  }
  refuseNewer(value, 1, path);
  return value;
}

export async function refuseShared(path: string): Promise<void> {
  if (process.platform === "win32") return; // Windows keeps permissions in ACLs, not in the mode.
  const { mode } = await stat(path).catch((cause: unknown) => {
    throw fileError(path, cause);
  });
  if ((mode & 0o077) !== 0) {
    throw new InputError("KEY_EXPOSED", `${path}: other users have access to this key; run chmod 600 on it`);
  }
}
