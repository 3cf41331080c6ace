import { existsSync } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import type { Network } from "../../chain/network";
import { toHex } from "../../core/bytes";
import { at, InputError } from "../../core/errors";
import { readBytes, readChunks, refuseSharedInput, sourceName } from "../../io/read-file";
import { writeDurably } from "../../io/write-file";
import { CalendarClient, pendingAge } from "../../ots/calendar";
import { decodeOts, encodeOts, MAX_OTS_BYTES } from "../../ots/codec";
import { verifyOts } from "../../ots/document";
import { openHeaderSource, type BitcoinSettings } from "../../ots/open-source";
import { operationText } from "../../ots/operation";
import {
  attestationsOf,
  attestationText,
  namesBlock,
  type OtsFile,
  type Timestamp,
} from "../../ots/timestamp";
import { checkLines, exitWith, inline, note, report, warn, type OutputOptions } from "../output";

export interface VerifyOptions extends OutputOptions {
  document?: string;
  headers?: string;
  network?: string;
  offline?: boolean;
}

export interface UpgradeOptions extends OutputOptions {
  network?: string;
  calendar?: string[];
}

const DAY_MS = 86_400_000;

export async function verify(path: string, options: VerifyOptions): Promise<void> {
  refuseSharedInput(path, options.document, options.headers, options.network);
  const file = await readProof(path);
  const network = await loadNetwork(options.network);
  const settings = chooseSource(options, network);
  const source = settings && (await openHeaderSource(settings));
  const beside = path.replace(/\.ots$/i, "");
  const document = options.document ?? (beside !== path && existsSync(beside) ? beside : undefined);
  if (!options.offline && network?.calendars && !namesBlock(file.timestamp)) {
    const { timestamp, changed, failures } = await calendarsOf(network).upgrade(file.timestamp);
    failures.forEach(warn);
    if (changed) note("A calendar had more of this proof. Run tml ots upgrade to save it in the file.");
    file.timestamp = timestamp;
  }

  const verdict = await verifyOts(file, {
    document: document === undefined ? undefined : readChunks(document),
    source,
  });
  const { status, checks, block } = verdict;
  const label = block?.testChain ? ", on a TEST CHAIN and not on Bitcoin" : "";
  report(options, verdict, `${inline(sourceName(path))}: ${status}${label}`, ...checkLines(checks));
  exitWith(status);
  if (document === undefined) note("Pass the stamped file with --document FILE.");
  if (!source && status !== "invalid") {
    const remote = options.offline ? "leave out --offline and pass " : "";
    note(`For block headers, pass --headers FILE, or ${remote}--network FILE with a "bitcoin" source.`);
  }
  warnIfOverdue(file.timestamp);
}

export async function info(path: string, options: OutputOptions): Promise<void> {
  const { hash, timestamp } = await readProof(path);
  const digest = toHex(timestamp.message);
  const value = { hash, digest, attestations: attestationValues(timestamp) };
  report(options, value, `document ${hash} ${digest}`, ...outline(timestamp));
}

export async function upgrade(path: string, options: UpgradeOptions): Promise<void> {
  if (path === "-") throw new InputError("BAD_USAGE", "upgrade rewrites the proof, so it needs a file");
  const file = await readProof(path);
  const network = await loadNetwork(options.network);
  if (!network?.calendars && !options.calendar && !namesBlock(file.timestamp)) {
    const advice =
      'pass --calendar URL, or --network FILE with "calendars"; tml ots info shows whom it names';
    throw new InputError("NO_CALENDARS", `no calendar may be asked about this proof: ${advice}`);
  }
  const calendars = calendarsOf(network, options.calendar);
  const { timestamp, changed, waiting, failures } = await calendars.upgrade(file.timestamp);
  failures.forEach(warn);
  if (changed) {
    const target = await realpath(path);
    await writeDurably(target, encodeOts({ ...file, timestamp }), { mode: (await stat(target)).mode });
  }
  const complete = namesBlock(timestamp);
  const state = complete ? "names a block, which tml ots verify can check" : "still pending";
  const value = { complete, changed, waiting, failures, attestations: attestationValues(timestamp) };
  report(options, value, `${inline(path)}: ${changed ? "upgraded" : "unchanged"}; ${state}`);
  if (!complete) exitWith("pending");
  warnIfOverdue(timestamp);
}

async function readProof(path: string): Promise<OtsFile> {
  const bytes = await readBytes(path, { maxBytes: MAX_OTS_BYTES });
  return at(sourceName(path), () => decodeOts(bytes));
}

/** The chain's code is slow to load, and most uses need none of it. */
async function loadNetwork(path?: string): Promise<Network | undefined> {
  return path === undefined ? undefined : (await import("../../chain/network-file.js")).readNetwork(path);
}

function chooseSource({ headers, offline }: VerifyOptions, network?: Network): BitcoinSettings | undefined {
  if (headers !== undefined) return { source: "file", path: headers, network: network?.bitcoin?.network };
  return offline && network?.bitcoin?.source !== "file" ? undefined : network?.bitcoin;
}

function calendarsOf(network?: Network, extra: string[] = []): CalendarClient {
  const { urls = [], allow = [] } = network?.calendars ?? {};
  return new CalendarClient({ calendars: urls, allow: [...allow, ...extra] });
}

/** Public calendars usually reach a block within hours. */
function warnIfOverdue(timestamp: Timestamp): void {
  const days = Math.floor((pendingAge(timestamp) ?? 0) / DAY_MS);
  if (days < 2) return;
  warn(
    `this proof has been pending for ${days} days; if tml ots upgrade finds no block, stamp the document again`,
  );
}

function attestationValues(timestamp: Timestamp): object[] {
  return attestationsOf(timestamp).map((attestation) =>
    Object.fromEntries(
      Object.entries(attestation).map(([key, value]) => [
        key,
        value instanceof Uint8Array ? toHex(value) : value,
      ]),
    ),
  );
}

/** One line for each step. Where the proof forks, each branch is indented under an arrow. */
function outline({ attestations, branches }: Timestamp): string[] {
  const ways = [
    ...attestations.map((attestation) => [attestationText(attestation)]),
    ...branches.map(({ operation, timestamp }) => [operationText(operation), ...outline(timestamp)]),
  ];
  if (ways.length === 1) return ways.flat();
  return ways.flatMap((lines) => lines.map((line, index) => `${index === 0 ? "->" : "  "} ${line}`));
}
