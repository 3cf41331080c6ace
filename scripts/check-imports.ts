/** Fails if a source folder imports one that it may not, or a package that users will not have. */
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { preProcessFile } from "typescript";
import { dependencies, optionalDependencies } from "../package.json";

const PROTOCOL = ["core", "io", "ots", "chain", "ledger", "controller"];

/** What each folder of `src/` may import besides itself. A longer name allows only that part of a folder. */
const ALLOWED: Record<string, string[]> = {
  core: [],
  io: ["core"],
  ots: ["core", "io"],
  chain: ["core", "io"],
  ledger: ["core", "io"],
  verify: ["core", "io", "ots", "chain"],
  controller: ["core", "io", "ledger"],
  relayer: ["core", "io", "ots", "chain"],
  lantern: ["core", "io", "ots", "chain", "ledger", "relayer/client"],
  watchdog: ["core", "io", "ots", "chain", "verify"],
  "protocols/cts": PROTOCOL,
  "protocols/pqai": PROTOCOL,
  "protocols/jep": PROTOCOL,
  "protocols/ktp": PROTOCOL,
};
ALLOWED.devnet = Object.keys(ALLOWED);
ALLOWED.cli = Object.keys(ALLOWED);
ALLOWED["index.ts"] = Object.keys(ALLOWED).filter((folder) => folder !== "cli");

const within = (path: string, folder: string): boolean => `${path}/`.startsWith(`${folder}/`);

/** Why `file`, given relative to `src/`, may not import `specifier`; or nothing if it may. */
export function importFault(file: string, specifier: string): string | undefined {
  const [folder, allowed = []] = Object.entries(ALLOWED).find(([name]) => within(file, name)) ?? [];
  if (folder === undefined) return "its folder has no import rule";
  if (specifier.startsWith(".")) {
    const target = join(dirname(file), specifier).replaceAll("\\", "/");
    if (target === "../package.json" || [folder, ...allowed].some((name) => within(target, name)))
      return undefined;
    return `${folder} may not import ${target}`;
  }
  if (specifier.startsWith("node:")) return folder === "core" ? "core must run in a browser" : undefined;
  // The page is bundled, so its packages need not be installed.
  if (within(file, "watchdog/web") && within(specifier, "preact")) return undefined;
  const installed = Object.keys({ ...dependencies, ...optionalDependencies });
  return installed.some((name) => within(specifier, name)) ? undefined : `${specifier} is not a dependency`;
}

if (require.main === module) {
  const root = resolve(__dirname, "../src");
  const files = readdirSync(root, { recursive: true, encoding: "utf8" }).filter((file) =>
    /\.tsx?$/.test(file),
  );
  for (const file of files) {
    for (const { fileName } of preProcessFile(readFileSync(join(root, file), "utf8"), true, true)
      .importedFiles) {
      const fault = importFault(file.replaceAll("\\", "/"), fileName);
      if (fault === undefined) continue;
      console.error(`${relative(".", join(root, file))}: ${fault}`);
      process.exitCode = 1;
    }
  }
}
