import { createCipheriv, createDecipheriv, randomBytes, scrypt } from "node:crypto";
import { z } from "zod";

const hex = (bytes: number): z.ZodString => z.string().regex(new RegExp(`^[0-9a-f]{${2 * bytes}}$`));

/** The bounds on `logN` keep a file from asking for a weak key, or for more than 1 GiB of memory. */
export const encryptedKeySchema = z.object({
  kdf: z.literal("scrypt"),
  logN: z.int().min(14).max(20),
  salt: hex(16),
  cipher: z.literal("aes-256-gcm"),
  nonce: hex(12),
  ciphertext: hex(32),
  tag: hex(16),
});

export type EncryptedKey = z.infer<typeof encryptedKeySchema>;

function deriveKey(passphrase: string, salt: Buffer, logN: number): Promise<Buffer> {
  const cost = { N: 2 ** logN, r: 8, p: 1, maxmem: 2 ** (logN + 11) };
  return new Promise((resolve, reject) => {
    // Systems differ in how they spell accents, so the passphrase is normalised.
    scrypt(passphrase.normalize("NFKC"), salt, 32, cost, (error, key) =>
      error ? reject(error) : resolve(key),
    );
  });
}

/** Encrypts a 32-byte key under a passphrase. */
export async function encryptKey(key: Buffer, passphrase: string): Promise<EncryptedKey> {
  const [logN, salt, nonce] = [17, randomBytes(16), randomBytes(12)];
  const cipher = createCipheriv("aes-256-gcm", await deriveKey(passphrase, salt, logN), nonce);
  const ciphertext = Buffer.concat([cipher.update(key), cipher.final()]);
  return {
    kdf: "scrypt",
    logN,
    salt: salt.toString("hex"),
    cipher: "aes-256-gcm",
    nonce: nonce.toString("hex"),
    ciphertext: ciphertext.toString("hex"),
    tag: cipher.getAuthTag().toString("hex"),
  };
}

/** The key, or `undefined` if the passphrase is wrong or the data was altered. */
export async function decryptKey(encrypted: EncryptedKey, passphrase: string): Promise<Buffer | undefined> {
  const key = await deriveKey(passphrase, Buffer.from(encrypted.salt, "hex"), encrypted.logN);
  const cipher = createDecipheriv("aes-256-gcm", key, Buffer.from(encrypted.nonce, "hex"));
  cipher.setAuthTag(Buffer.from(encrypted.tag, "hex"));
  try {
    return Buffer.concat([cipher.update(encrypted.ciphertext, "hex"), cipher.final()]);
  } catch {
    return undefined;
  }
}
