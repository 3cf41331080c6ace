import { existsSync } from "node:fs";
import { join } from "node:path";
import { concatBytes, toHex, utf8ToBytes } from "../../core/bytes";
import { toEventSelector, type AbiEvent } from "viem";
import type { ContractName } from "../../chain/network";
import type { Hex } from "../../core/checkpoint";
import { InputError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { refuseNewer } from "../../core/version";
import { readBytes, readJson, readText } from "../../io/read-file";
import { parseModel, type Model } from "./model";
import type { Handler } from "./runtime/mapping";

/** Where `graph build` leaves the subgraph, in a clone and in the package. */
export const BUILD_FOLDER = join(__dirname, "../../../subgraph/build");

export const SUMMARY_FILE = "embedded.json";

/** The built manifest as JSON, so that the host needs no YAML parser. Paths start at the build's folder. */
export interface BuildSummary {
  version: 1;
  schema: string;
  dataSources: { contract: ContractName; mapping: string; handlers: { name: string; event: AbiEvent }[] }[];
}

/** A subgraph's compiled mappings and its schema. */
export interface Build {
  /** Changes when any of the files does. */
  digest: string;
  model: Model;
  /** For each contract, the handlers by their event's first topic. */
  handlers: Map<ContractName, Map<Hex, Handler>>;
}

export async function loadBuild(folder: string): Promise<Build> {
  const path = join(folder, SUMMARY_FILE);
  if (!existsSync(path)) {
    throw new InputError("SUBGRAPH_NOT_BUILT", `${folder}: the subgraph is not built; run \`npm run build\``);
  }
  const json = await readJson(path);
  refuseNewer(json, 1, path);
  const summary = json as unknown as BuildSummary;
  const schema = await readText(join(folder, summary.schema));
  const files = [utf8ToBytes(JSON.stringify(summary)), utf8ToBytes(schema)];
  const handlers: Build["handlers"] = new Map();
  for (const source of summary.dataSources) {
    const code = new Uint8Array(await readBytes(join(folder, source.mapping)));
    const module = await WebAssembly.compile(code);
    files.push(code);
    handlers.set(
      source.contract,
      new Map(source.handlers.map((handler) => [toEventSelector(handler.event), { ...handler, module }])),
    );
  }
  const digest = toHex(sha256(concatBytes(...files.map((file) => sha256(file)))));
  return { digest, model: parseModel(schema), handlers };
}
