import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Skips the running test or suite, with a notice, unless `found`. With TML_NO_SKIP set it fails instead. */
export function needs<T>(context: Mocha.Context, what: string, found: T | undefined | false): T {
  if (found) return found;
  if (process.env.TML_NO_SKIP) throw new Error(`missing: ${what}`);
  process.stderr.write(`      skipped, needs ${what}\n`);
  return context.skip();
}

/** The path of `name` in the folder of public test data. */
export function needsVectors(context: Mocha.Context, name: string): string {
  const path = process.env.TML_VECTORS && join(process.env.TML_VECTORS, name);
  return needs(
    context,
    `the test data "${name}" in the folder that TML_VECTORS names`,
    path && existsSync(path) && path,
  );
}

/** The path of a program on PATH. */
export function needsProgram(context: Mocha.Context, name: string): string {
  const paths = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name));
  return needs(
    context,
    `the program ${name}`,
    paths.find((path) => existsSync(path)),
  );
}

/** The interpreter that has Debian's python3-opentimestamps. */
export function needsPythonOts(context: Mocha.Context): string {
  const python = "/usr/bin/python3";
  const works = spawnSync(python, ["-c", "import opentimestamps"]).status === 0;
  return needs(context, "the system package python3-opentimestamps", works && python);
}
