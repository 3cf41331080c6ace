import { existsSync } from "node:fs";
import { mkdir, readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Network } from "../chain/network";
import { InputError, UnavailableError } from "../core/errors";
import { fileError, readBytes, readJson } from "../io/read-file";
import { writeDurably } from "../io/write-file";
import type { Thresholds } from "./alerts/judge";
import type { PageConfig } from "./page-config";
import { parseWanted, subgraphUrlOf, type SubgraphSource, type SurveyOptions } from "./survey";

export interface PageOptions extends SubgraphSource, Thresholds, Pick<SurveyOptions, "only"> {}

/** The page's files by name, and the Content Security Policy that they run under. */
export interface Site {
  files: Map<string, string | Buffer>;
  policy: string;
}

/** Where `scripts/build-web.ts` puts the bundle. The path holds from `src/` and from `dist/`. */
export const BUNDLE_DIR = join(__dirname, "../../dist/watchdog/web");

const HEADER_FILE = "headers.json";

/**
 * Writes the page as static files for any web server, and gives their names. Visitors' browsers then ask the
 * subgraph themselves, so its URL is published.
 *
 * @example
 * await exportPage("site", { network: await readNetwork("network.json") });
 */
export async function exportPage(dir: string, options: PageOptions): Promise<string[]> {
  const { files } = await buildSite(options, subgraphUrlOf(options));
  const present = await mkdir(dir, { recursive: true })
    .then(() => readdir(dir))
    .catch((cause: unknown) => {
      throw fileError(dir, cause);
    });
  const clash = present.find((name) => files.has(name));
  if (clash && !present.includes("watchdog.js")) {
    throw new InputError("FILE_EXISTS", `${join(dir, clash)}: already exists; export to another folder`);
  }
  for (const [name, content] of files) await writeDurably(join(dir, name), content);
  return [...files.keys()];
}

/** The page for one network, which asks the subgraph at `subgraphUrl`. */
export async function buildSite(options: PageOptions, subgraphUrl: string): Promise<Site> {
  if (!existsSync(BUNDLE_DIR)) {
    throw new UnavailableError("PAGE_NOT_BUILT", "the watchdog page is not built; run npm run build:web");
  }
  const { sinceMs, quietAfterMs, maxLagMs } = options;
  const only = options.only && parseWanted(options.only);
  const network = options.network && forBrowsers(options.network);
  const config: PageConfig = { version: 1, subgraphUrl, network, only, sinceMs, quietAfterMs, maxLagMs };
  const policy = policyFor(config);
  const files: Site["files"] = new Map();
  for (const name of await readdir(BUNDLE_DIR)) files.set(name, await readBytes(join(BUNDLE_DIR, name)));
  files.set("index.html", String(files.get("index.html")).replace("{{policy}}", policy));
  files.set("config.json", `${JSON.stringify(config, null, 2)}\n`);
  const bitcoin = options.network?.bitcoin;
  if (bitcoin?.source === "file") files.set(HEADER_FILE, JSON.stringify(await readJson(bitcoin.path)));
  return { files, policy };
}

/** Only what the verifier needs. A Bitcoin Core node takes a login, so a browser cannot ask it. */
function forBrowsers({ bitcoin, ...network }: Network): Network {
  const services = {
    relayerUrl: undefined,
    subgraphUrl: undefined,
    watchdogUrl: undefined,
    calendars: undefined,
  };
  const headers = bitcoin?.source === "file" ? { ...bitcoin, path: HEADER_FILE } : bitcoin;
  return { ...network, ...services, bitcoin: headers?.source === "core" ? undefined : headers };
}

function policyFor({ subgraphUrl, network }: PageConfig): string {
  const esplora = network?.bitcoin?.source === "esplora" ? network.bitcoin.url : undefined;
  const origins = [subgraphUrl, network?.rpcUrl, ...(network?.fallbackRpcUrls ?? []), esplora]
    .map((url = "") => (URL.canParse(url) ? new URL(url).origin : ""))
    // A URL's host may hold quotes and semicolons, which would end the directive.
    .filter((origin) => /^https?:\/\/[\w.:[\]-]+$/.test(origin));
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    ["connect-src 'self'", ...new Set(origins)].join(" "),
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join("; ");
}
