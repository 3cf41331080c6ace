import { z } from "zod";
import { encryptedKeySchema, encryptKey } from "../../../chain/key-cipher";
import {
  passphraseOf,
  readKeyFile,
  readKeyJson,
  refuseShared,
  storeKeyJson,
  unlockKey,
  type KeyFileOptions,
} from "../../../chain/key-file";
import { InputError } from "../../../core/errors";
import { isObject } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import type { KeyType } from "./did";
import { accountSigner, auditKey, keyPair, keySigner, randomSecret } from "./signer";
import type { AuditKey, ReceiptSigner } from "./signer";

const FORMAT = { format: "tml-jep-key", version: 1 } as const;

const fileSchema = z.object({
  format: z.literal(FORMAT.format),
  version: z.literal(FORMAT.version),
  type: z.enum(["Ed25519", "P-256", "X25519"]),
  id: z.string(),
  secret: z.union([z.hex().length(64), encryptedKeySchema], {
    error: "expected 32 bytes, plain or encrypted",
  }),
});

/** Stores a new key for its user alone, encrypted if there is a passphrase, and gives its `did:key`. */
export async function createJepKeyFile(
  path: string,
  type: KeyType = "Ed25519",
  options: KeyFileOptions = {},
): Promise<string> {
  const bytes = randomSecret(conform(fileSchema.shape.type, type, "the key type"));
  const { id } = keyPair(type, bytes);
  const passphrase = await passphraseOf(options);
  const secret = passphrase === undefined ? bytes.toString("hex") : await encryptKey(bytes, passphrase);
  await storeKeyJson(path, { ...FORMAT, type, id, secret });
  return id;
}

/** The signer of a JEP key file, or of an EVM account's key file, which may point into an HSM. */
export async function readReceiptSigner(path: string, options: KeyFileOptions = {}): Promise<ReceiptSigner> {
  const value = await readKeyJson(path);
  if (isObject(value) && value.format === "tml-key") return accountSigner(await readKeyFile(path, options));
  const { type, secret } = await unlock(value, path, options);
  if (type !== "X25519") return keySigner(type, secret);
  throw new InputError("WRONG_KEY", `${path}: an X25519 key decrypts, and cannot sign`);
}

/** The X25519 key of a JEP key file. */
export async function readAuditKey(path: string, options: KeyFileOptions = {}): Promise<AuditKey> {
  const { type, secret } = await unlock(await readKeyJson(path), path, options);
  if (type === "X25519") return auditKey(secret);
  throw new InputError("WRONG_KEY", `${path}: a ${type} key signs; decrypting takes an X25519 key`);
}

async function unlock(
  value: unknown,
  path: string,
  options: KeyFileOptions,
): Promise<{ type: KeyType; secret: Buffer }> {
  const {
    type,
    id,
    secret: stored,
  } = conform(fileSchema, value, `${path}: not a JEP key file`, "BAD_KEY_FILE");
  await refuseShared(path);
  const secret =
    typeof stored === "string" ? Buffer.from(stored, "hex") : await unlockKey(stored, path, options);
  if (keyPair(type, secret).id === id) return { type, secret };
  throw new InputError("BAD_KEY_FILE", `${path}: the key does not belong to the id that the file states`);
}
