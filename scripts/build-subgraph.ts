/** Runs `graph codegen` and `graph build`, offline. Run `hardhat compile` first. */
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { Command, Option } from "commander";
import { toEventSignature, type Abi, type AbiEvent } from "viem";
import { parse, stringify } from "yaml";
import { InputError, messageOf } from "../src/core/errors";
import { BUILD_FOLDER, SUMMARY_FILE, type BuildSummary } from "../src/devnet/subgraph/build";
import { unsupported } from "../src/devnet/subgraph/model";
import { graphNetworkOf, ignitionTarget, networkTarget, ROLES, type Target } from "./subgraph-target";

const ROOT = join(__dirname, "..");
const SUBGRAPH = join(ROOT, "subgraph");
const BLANK_MANIFEST = "subgraph.yaml";
const DEPLOY_MANIFEST = "subgraph.deploy.yaml";

interface Manifest {
  schema: { file: string };
  dataSources: {
    name: string;
    network: string;
    source: object;
    mapping: { file: string; abis: { file: string }[]; eventHandlers: { event: string; handler: string }[] };
  }[];
}

interface Options {
  deployment?: string;
  network?: string;
  graphNetwork?: string;
}

function readManifest(path: string): Manifest {
  return parse(readFileSync(path, "utf8")) as Manifest;
}

/** The manifest with a target's network, addresses and start blocks. */
export function manifestFor(target: Target, network = graphNetworkOf(target)): Manifest {
  const manifest = readManifest(join(SUBGRAPH, BLANK_MANIFEST));
  for (const source of manifest.dataSources) {
    source.network = network;
    source.source = { ...source.source, ...target.sources[source.name] };
  }
  return manifest;
}

/** Only events, so that a mapping cannot call a contract. */
function eventsOf(contract: string): AbiEvent[] {
  const artifact = join(ROOT, `artifacts/contracts/${contract}.sol/${contract}.json`);
  const { abi } = JSON.parse(readFileSync(artifact, "utf8")) as { abi: Abi };
  return abi.filter((item) => item.type === "event");
}

/** What the embedded host needs of a built manifest. It refuses what the host would otherwise ignore. */
export function summarize(manifest: Manifest): BuildSummary {
  refuseOthers(manifest, [
    "specVersion",
    "description",
    "repository",
    "schema",
    "indexerHints",
    "dataSources",
  ]);
  const dataSources = manifest.dataSources.map(({ name, mapping }) => {
    refuseOthers(mapping, ["kind", "apiVersion", "language", "file", "abis", "entities", "eventHandlers"]);
    const contract = ROLES[name];
    if (!contract) throw unsupported(`the data source ${name}`);
    const events = eventsOf(name);
    const handlers = mapping.eventHandlers.map((handler) => {
      refuseOthers(handler, ["event", "handler"]);
      const event = events.find(
        (item) => toEventSignature(item) === handler.event.replaceAll("indexed ", ""),
      );
      if (!event) throw new InputError("BAD_MANIFEST", `${name} has no event ${handler.event}`);
      return { name: handler.handler, event };
    });
    return { contract, mapping: mapping.file.replaceAll("\\", "/"), handlers };
  });
  return { version: 1, schema: manifest.schema.file, dataSources };
}

function refuseOthers(part: object, known: string[]): void {
  const other = Object.keys(part).find((key) => !known.includes(key));
  if (other !== undefined) throw unsupported(`\`${other}\` in a manifest`);
}

function graph(command: string, manifest: string): void {
  const program = join(ROOT, "node_modules/@graphprotocol/graph-cli/bin/run.js");
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [program, command, manifest, "--skip-migrations"],
    {
      cwd: SUBGRAPH,
      env: { ...process.env, GRAPH_SKIP_NEW_VERSION_CHECK: "true" },
      encoding: "utf8",
    },
  );
  if (status !== 0) throw new Error(`graph ${command} failed:\n${stdout}${stderr}`);
}

async function build({ deployment, network, graphNetwork }: Options): Promise<void> {
  const target = await (deployment
    ? ignitionTarget(deployment)
    : network
      ? networkTarget(network)
      : undefined);
  if (target)
    writeFileSync(
      join(SUBGRAPH, DEPLOY_MANIFEST),
      stringify(manifestFor(target, graphNetwork), { lineWidth: 0 }),
    );
  const manifest = target ? DEPLOY_MANIFEST : BLANK_MANIFEST;
  for (const { name, mapping } of readManifest(join(SUBGRAPH, manifest)).dataSources) {
    const path = join(SUBGRAPH, mapping.abis[0]?.file ?? "");
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, JSON.stringify(eventsOf(name)));
  }
  graph("codegen", manifest);
  rmSync(BUILD_FOLDER, { recursive: true, force: true });
  graph("build", manifest);
  const summary = summarize(readManifest(join(BUILD_FOLDER, "subgraph.yaml")));
  writeFileSync(join(BUILD_FOLDER, SUMMARY_FILE), JSON.stringify(summary));
  const use = target
    ? `deploy subgraph/${DEPLOY_MANIFEST}`
    : "it names no addresses, so only the embedded host can run it";
  console.log(`Built ${relative(".", BUILD_FOLDER)}; ${use}.`);
}

if (require.main === module) {
  new Command("build-subgraph")
    .description("Compile the subgraph. With neither source of addresses, it is for the embedded host only.")
    .addOption(
      new Option("--deployment <folder>", "such as ignition/deployments/chain-8453").conflicts("network"),
    )
    .option("--network <file>", "a network file")
    .option("--graph-network <name>", "graph-node's name for the chain, if it is not a well-known one")
    .action(build)
    .parseAsync()
    .catch((error: unknown) => {
      console.error(`error: ${messageOf(error)}`);
      process.exitCode = error instanceof InputError ? 2 : 1;
    });
}
