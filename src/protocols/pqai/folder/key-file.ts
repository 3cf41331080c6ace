import { randomBytes } from "node:crypto";
import { z } from "zod";
import { encryptedKeySchema, encryptKey } from "../../../chain/key-cipher";
import {
  passphraseOf,
  readKeyJson,
  refuseShared,
  storeKeyJson,
  unlockKey,
  type KeyFileOptions,
} from "../../../chain/key-file";
import { InputError } from "../../../core/errors";
import { conform } from "../../../core/schema";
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
  const stored = passphrase === undefined ? seed.toString("hex") : await encryptKey(seed, passphrase);
  await storeKeyJson(path, { ...FORMAT, role, seed: stored });
  return seed;
}

export async function readSeedFile<Role extends SeedRole>(
  path: string,
  roles: readonly Role[],
  options: KeyFileOptions = {},
): Promise<{ role: Role; seed: Buffer }> {
  const file = conform(fileSchema, await readKeyJson(path), `${path}: not a PQAI key file`, "BAD_KEY_FILE");
  const role = roles.find((allowed) => allowed === file.role);
  if (!role) {
    throw new InputError(
      "WRONG_KEY_ROLE",
      `${path}: its role is ${file.role}, but this takes ${roles.join(" or ")}`,
    );
  }
  await refuseShared(path);
  const { seed } = file;
  return {
    role,
    seed: typeof seed === "string" ? Buffer.from(seed, "hex") : await unlockKey(seed, path, options),
  };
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
