import { randomUUID } from "node:crypto";
import { mkdir, realpath, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { z } from "zod";
import { decryptKey, encryptedKeySchema } from "../chain/key-cipher";
import {
  createKeyFile,
  createTokenKeyFile,
  readKeyAddress,
  readKeyFile,
  type KeyFileOptions,
} from "../chain/key-file";
import type { Token } from "../chain/pkcs11";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { fileError, readBytes } from "../io/read-file";
import { readSecret } from "../io/secret";
import { readStored } from "../io/stored";
import { syncFolder, writeDurably } from "../io/write-file";

/** Where a signing key comes from. With neither, it is generated, and encrypted if there is a passphrase. */
export interface KeySource {
  /** A key file to take over, such as one from `createKeyFile`. It is copied as it is. */
  keyFile?: string;
  /** An HSM in which to generate the key. */
  token?: Token;
}

/** Puts a key at `path`, and never replaces one. */
export async function installKey(path: string, source: KeySource, options: KeyFileOptions): Promise<void> {
  const { keyFile, token } = source;
  if (keyFile !== undefined && token)
    throw new InputError("BAD_USAGE", "give a key file or an HSM, not both");
  if (keyFile === undefined) {
    await (token ? createTokenKeyFile(path, token, options) : createKeyFile(path, options));
    return;
  }
  await readKeyFile(keyFile, options);
  await copyKey(keyFile, path, true);
}

export async function copyKey(from: string, to: string, exclusive: boolean): Promise<void> {
  await mkdir(dirname(to), { recursive: true, mode: 0o700 }).catch((cause: unknown) => {
    throw fileError(dirname(to), cause);
  });
  await writeDurably(to, await readBytes(from), { mode: 0o600, exclusive });
}

const storageSchema = z.object({
  storage: z.string(),
  privateKey: z.string().optional(),
  encrypted: encryptedKeySchema.optional(),
  module: z.string().optional(),
  token: z.string().optional(),
});

/** How a valid key file keeps its key: `plain`, `encrypted`, or `pkcs11` in `token`. */
export async function storageOf(path: string): Promise<{ storage?: string; token?: Token }> {
  const { storage, module, token } = (await readStored(path, storageSchema)) ?? {};
  return { storage, token: module === undefined || token === undefined ? undefined : { module, token } };
}

/**
 * Encrypts a key file in place, or changes its passphrase. A crash leaves the old file or the new.
 *
 * @example
 * await encryptKeyFile("ledger/keys/owner.json", passphrase);
 */
export async function encryptKeyFile(
  path: string,
  newPassphrase: string,
  options: KeyFileOptions = {},
): Promise<Hex> {
  const address = await readKeyAddress(path);
  const { privateKey: plain, encrypted } = (await readStored(path, storageSchema)) ?? {};
  if (plain === undefined && !encrypted)
    throw new InputError("BAD_KEY_FILE", `${path}: the key is in an HSM, not in the file`);
  await readKeyFile(path, options);
  const passphrase = options.passphrase ?? (await readSecret("TML_PASSPHRASE", options.env)) ?? "";
  const privateKey = encrypted ? (await decryptKey(encrypted, passphrase))?.toString("hex") : plain;
  // Replacing a link would leave the key itself in the clear.
  const target = await realpath(path);
  const temporary = `${target}.${randomUUID()}.tmp`;
  try {
    await createKeyFile(temporary, { privateKey: privateKey ?? "", passphrase: newPassphrase });
    await rename(temporary, target);
    await syncFolder(dirname(target));
  } catch (cause) {
    await rm(temporary, { force: true });
    throw fileError(path, cause);
  }
  return address;
}
