/** Installs the package as users do, from a tarball and from a git URL, and uses it from an empty folder. */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import manifest from "../package.json";

const ROOT = join(__dirname, "..");
const ENTRY_POINTS = Object.keys(manifest.exports)
  .filter((path) => !/\*|\.json$/.test(path))
  .map((path) => manifest.name + path.slice(1));

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, {
    cwd,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    timeout: 1_200_000,
  });
}

function write(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** Adds the user's own tools, by links to this checkout's. Only those named become visible to the package. */
function lend(project: string, ...packages: string[]): void {
  for (const name of packages) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    if (!existsSync(link)) symlinkSync(join(ROOT, "node_modules", name), link);
  }
}

async function checkCommands(project: string): Promise<void> {
  const tml = join(project, "node_modules/.bin/tml");
  assert.match(run(project, tml, "demo"), /VERIFIED[^]*REFUSED/);
  const dev = spawn(tml, ["dev", "--dir", "dev"], { cwd: project, stdio: ["ignore", "ignore", "inherit"] });
  const ended = once(dev, "close");
  try {
    const file = join(project, "dev/network.json");
    for (let waited = 0; !existsSync(file) && dev.exitCode === null && waited < 120_000; waited += 200)
      await sleep(200);
    const { watchdogUrl } = JSON.parse(readFileSync(file, "utf8")) as { watchdogUrl: string };
    assert.match(await (await fetch(watchdogUrl)).text(), /<script/);
    run(project, tml, "init", "--dir", "ledger", "--network", file);
  } finally {
    dev.kill();
    await ended;
  }
}

function checkLibrary(project: string): void {
  lend(project, "ethers", "@types/node");
  const imports = ENTRY_POINTS.map(
    (name, at) => `import * as entry${at} from "${name}";\nconsole.log(Object.keys(entry${at}).length);`,
  );
  const program = `${imports.join("\n")}
import { Ledger } from "tml-anchor/ledger";
import { anchorAbi } from "tml-anchor/abis";
import type { TMLAnchor } from "tml-anchor/typechain";
export const log = async (ledger: Ledger): Promise<number> => (await ledger.append({ decision_state: 1, input: "a" })).record.sequence_id;
export const size = async (anchor: TMLAnchor): Promise<bigint> => (await anchor.logOf("0x")).size;
// @ts-expect-error The types must be real ones, not any.
export const wrong = (ledger: Ledger): number => ledger.dir;
console.log(typeof Ledger.open === "function" ? anchorAbi.length : 0);`;
  write(project, { "use.cts": program, "use.mts": program });
  const flags = ["--strict", "--skipLibCheck", "--module", "node20", "--target", "es2022"];
  run(project, process.execPath, require.resolve("typescript/bin/tsc"), ...flags, "use.cts", "use.mts");
  for (const file of ["use.cjs", "use.mjs"]) {
    const counts = run(project, process.execPath, file).trim().split("\n").map(Number);
    assert.equal(counts.filter((count) => count > 0).length, ENTRY_POINTS.length + 1, file);
  }
  const loaded = run(
    project,
    process.execPath,
    "-p",
    'require("tml-anchor/ledger"), Object.keys(require.cache).join("\\n")',
  );
  assert.doesNotMatch(
    loaded,
    /node_modules\/(viem|hono|kysely|libsql|pg)\/|dist\/(chain|relayer|controller|devnet)\//,
  );
}

function checkSolidity(project: string): void {
  lend(project, "hardhat", "solc");
  const version = manifest.devDependencies.solc;
  write(project, {
    "hardhat.config.js": `require("hardhat/config").subtask("compile:solidity:solc:get-build", async () => ({
  compilerPath: require.resolve("solc/soljson.js"), isSolcJs: true, version: "${version}", longVersion: "${version}",
}));
module.exports = { solidity: { version: "${version}", settings: { evmVersion: "cancun" } } };`,
    "contracts/Escrow.sol": readFileSync(
      join(ROOT, "contracts/examples/DecisionEscrow.sol"),
      "utf8",
    ).replaceAll('"../', '"tml-anchor/contracts/'),
  });
  run(project, process.execPath, require.resolve("hardhat/internal/cli/bootstrap.js"), "compile");
  assert.ok(existsSync(join(project, "artifacts/contracts/Escrow.sol/DecisionEscrow.json")));
}

async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "tml-package-"));
  const sources: Record<string, () => string> = {
    tarball: () =>
      join(
        folder,
        run(ROOT, "npm", "pack", "--silent", "--pack-destination", folder).trim().split("\n").at(-1) ?? "",
      ),
    git: () => `git+${pathToFileURL(ROOT).href}#${run(ROOT, "git", "rev-parse", "HEAD").trim()}`,
  };
  try {
    for (const [name, source] of Object.entries(sources)) {
      if (process.argv[2] !== undefined && process.argv[2] !== name) continue;
      const project = join(folder, name);
      write(project, { "package.json": '{ "private": true }' });
      run(project, "npm", "install", "--engine-strict", "--loglevel", "error", source());
      await checkCommands(project);
      checkLibrary(project);
      checkSolidity(project);
      console.log(`Installed from ${name}: the commands, the library and the Solidity guard work.`);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

void main();
