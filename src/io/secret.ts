import { InputError } from "../core/errors";
import { readText } from "./read-file";

/** A secret from the variable `name`, or from the file that `name_FILE` names. Never from an argument. */
export async function readSecret(
  name: string,
  env: NodeJS.ProcessEnv = process.env,
): Promise<string | undefined> {
  const path = env[`${name}_FILE`];
  if (path && env[name]) throw new InputError("BAD_SECRET", `set ${name} or ${name}_FILE, not both`);
  if (!path) return env[name] || undefined;
  const secret = (await readText(path, { maxBytes: 65_536 })).replace(/[\r\n]+$/, "");
  if (secret === "") throw new InputError("BAD_SECRET", `${name}_FILE names an empty file`);
  return secret;
}
