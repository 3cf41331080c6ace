import { randomBytes } from "node:crypto";
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import { z } from "zod";
import { decryptKey, encryptedKeySchema, encryptKey } from "../../../chain/key-cipher";
import { passphraseOf, refuseShared, type KeyFileOptions } from "../../../chain/key-file";
import { InputError } from "../../../core/errors";
import { conform } from "../../../core/schema";
import { refuseNewer } from "../../../core/version";
import { fileError, readJson } from "../../../io/read-file";
import { writeJson } from "../../../io/write-file";
import { hexSchema } from "../artefacts/encoding";
import { KEY_ROLES, signingKey, type KeyRole, type SigningKey } from "../artefacts/key";

const FORMAT = { format: "tml-pqai-key", version: 1 } as const;
const roleSchema = z.enum([...KEY_ROLES, "salt", "memory"]);
type SeedRole = z.infer<typeof roleSchema>;

const fileSchema = z.strictObject({
  format: z.literal(FORMAT.format),
  version: z.literal(FORMAT.version),
  role: roleSchema,
  seed: z.union([hexSchema(32), encryptedKeySchema], { error: "expected 32 bytes, plain or encrypted" }),
});

/** Stores 32 new random bytes for their user alone, encrypted if there is a passphrase. It replaces no file. */
export async function createSeedFile(
  path: string,
  role: SeedRole,
  options: KeyFileOptions = {},
): Promise<Buffer> {
  const seed = randomBytes(32);
  const passphrase = await passphraseOf(options);
  await mkdir(dirname(path), { recursive: true, mode: 0o700 }).catch((cause: unknown) => {
    throw fileError(dirname(path), cause);
  });
  const stored = passphrase === undefined ? seed.toString("hex") : await encryptKey(seed, passphrase);
  await writeJson(path, { ...FORMAT, role, seed: stored }, { mode: 0o600, exclusive: true });
  return seed;
}

export async function readSeedFile<Role extends SeedRole>(
  path: string,
  roles: readonly Role[],
  options: KeyFileOptions = {},
): Promise<{ role: Role; seed: Buffer }> {
  const value = await readJson(path, { maxBytes: 16_384 }).catch((error: unknown) => {
    if (error instanceof InputError && error.code.startsWith("FILE_")) throw error;
    // The parser's message may quote a part of the seed.
    throw new InputError("BAD_KEY_FILE", `${path}: not a key file, since it is not valid JSON`);
  });
  refuseNewer(value, FORMAT.version, path);
  const file = conform(fileSchema, value, `${path}: not a PQAI key file`, "BAD_KEY_FILE");
  const role = roles.find((allowed) => allowed === file.role);
  if (!role) {
    throw new InputError(
      "WRONG_KEY_ROLE",
      `${path}: its role is ${file.role}, but this takes ${roles.join(" or ")}`,
    );
  }
  await refuseShared(path);
  if (typeof file.seed === "string") return { role, seed: Buffer.from(file.seed, "hex") };
  const passphrase = await passphraseOf(options);
  const seed = passphrase === undefined ? undefined : await decryptKey(file.seed, passphrase);
  if (seed) return { role, seed };
  throw new InputError(
    "BAD_PASSPHRASE",
    `${path}: encrypted; set TML_PASSPHRASE or TML_PASSPHRASE_FILE to its passphrase`,
  );
}

/**
 * Makes an ML-DSA-65 key in a file that only its user can read. An existing file is never replaced.
 *
 * @example
 * const { publicKey } = await createSigningKeyFile("release.json", "deployment");
 */
export async function createSigningKeyFile(
  path: string,
  role: KeyRole,
  options?: KeyFileOptions,
): Promise<SigningKey> {
  return signingKey(conform(z.enum(KEY_ROLES), role, "the role"), await createSeedFile(path, role, options));
}

/** The key in a file, if it has one of `roles`. */
export async function readSigningKeyFile(
  path: string,
  roles: readonly KeyRole[] = KEY_ROLES,
  options?: KeyFileOptions,
): Promise<SigningKey> {
  const { role, seed } = await readSeedFile(path, roles, options);
  return signingKey(role, seed);
}
