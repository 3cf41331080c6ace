/** Writes ethers bindings for the four contracts to `dist/typechain`. Run `hardhat compile` first. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { runTypeChain } from "typechain";
import { createProgram, ModuleKind, ScriptTarget } from "typescript";

const ROOT = join(__dirname, "..");
const SOURCES = join(ROOT, "cache/typechain");
const CONTRACTS = ["TMLAnchor", "KeyRegistry", "DelegationRegistry", "ModelProfileRegistry"];

async function main(): Promise<void> {
  const artifacts = CONTRACTS.map((name) => join(ROOT, `artifacts/contracts/${name}.sol/${name}.json`));
  rmSync(SOURCES, { recursive: true, force: true });
  await runTypeChain({
    cwd: ROOT,
    target: "ethers-v6",
    outDir: SOURCES,
    allFiles: artifacts,
    filesToProcess: artifacts,
  });
  const { emitSkipped } = createProgram([join(SOURCES, "index.ts")], {
    outDir: join(ROOT, "dist/typechain"),
    module: ModuleKind.Node20,
    target: ScriptTarget.ES2022,
    declaration: true,
    noCheck: true,
    types: [],
  }).emit();
  if (emitSkipped) throw new Error("the bindings did not compile");
}

void main();
