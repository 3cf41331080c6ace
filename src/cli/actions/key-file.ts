import { createKeyFile, createTokenKeyFile } from "../../chain/key-file";
import { InputError } from "../../core/errors";
import { readText } from "../../io/read-file";
import { readSecret } from "../../io/secret";
import { encryptKeyFile, storageOf } from "../../lantern/key-source";
import { report, type OutputOptions } from "../output";
import { fieldLines } from "./acting";

interface CreateFlags extends OutputOptions {
  encrypt?: boolean;
  import?: string;
  pkcs11?: string;
  token?: string;
  tokenKey?: string;
}

export async function create(file: string, flags: CreateFlags): Promise<void> {
  const { pkcs11: module, token, tokenKey: id } = flags;
  if (module === undefined ? (token ?? id) !== undefined : token === undefined) {
    throw new InputError("BAD_USAGE", "--pkcs11 and --token go together");
  }
  if (flags.encrypt) await requirePassphrase();
  if (/^(0x)?[0-9a-f]{64}$/i.test(flags.import ?? "")) {
    throw new InputError(
      "BAD_USAGE",
      "--import takes a file or -, never the key itself, which others could see",
    );
  }
  const privateKey =
    flags.import === undefined ? undefined : await readText(flags.import, { maxBytes: 1_024 });
  const { address } = await (module !== undefined && token !== undefined
    ? createTokenKeyFile(file, { module, token, id })
    : createKeyFile(file, { privateKey }));
  const { storage } = await storageOf(file);
  report(flags, { file, address, storage }, `Wrote ${file}`, ...fieldLines({ address, storage }));
}

export async function encrypt(file: string, flags: OutputOptions): Promise<void> {
  const newPassphrase = (await readSecret("TML_NEW_PASSPHRASE")) ?? (await requirePassphrase());
  const address = await encryptKeyFile(file, newPassphrase);
  report(flags, { file, address, storage: "encrypted" }, `Encrypted ${file}`);
}

export async function requirePassphrase(): Promise<string> {
  const passphrase = await readSecret("TML_PASSPHRASE");
  if (passphrase !== undefined) return passphrase;
  throw new InputError("PASSPHRASE_NEEDED", "to encrypt a key, set TML_PASSPHRASE or TML_PASSPHRASE_FILE");
}
