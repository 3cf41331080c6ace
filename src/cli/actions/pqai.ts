import { commandGate } from "../../controller/oversee";
import { canonicalJson } from "../../core/canonical";
import { InputError, messageOf, RejectedError } from "../../core/errors";
import { LedgerReader } from "../../ledger/reader";
import { hashOf } from "../../protocols/pqai/artefacts/encoding";
import { initPqai } from "../../protocols/pqai/folder/folder";
import { readSigningKeyFile } from "../../protocols/pqai/folder/key-file";
import { readLedgerTrust, settingsPath } from "../../protocols/pqai/folder/settings";
import type { GuardCommand, ModelGuard } from "../../protocols/pqai/guard/guard";
import { auditEntries, readState } from "../../protocols/pqai/guard/history";
import type { Publication } from "../../protocols/pqai/guard/registry";
import { readStatus, type AiProbe, type ModelStatus } from "../../protocols/pqai/guard/status";
import { schemaHashOf } from "../../protocols/pqai/model/description";
import type { Fingerprint } from "../../protocols/pqai/model/fingerprint";
import { hashWeights } from "../../protocols/pqai/model/weights";
import { EXIT, inline, note, print, report, table, warn, type OutputOptions } from "../output";
import { fieldLines, timeText } from "./acting";
import { hashProgress, withGuard } from "./pqai-guard";
import { counted } from "./progress";
import { isLocked } from "./writer";

export interface LedgerFlags extends OutputOptions {
  dir: string;
}

export interface InitFlags extends LedgerFlags {
  weights: string;
  endpoint?: string;
  endpointModel?: string;
  model?: string;
  probes?: string;
  tolerance?: string;
  rules?: string;
  highRisk?: string[];
  source?: string;
  modelVersion?: string;
}

export interface RotateFlags extends LedgerFlags {
  key?: string;
  reason?: string;
  validFor?: number;
}

export async function init(options: InitFlags): Promise<void> {
  const { dir, endpoint: url, weights, probes, tolerance, rules } = options;
  if (url === undefined && options.endpointModel !== undefined) {
    throw new InputError("BAD_USAGE", "--endpoint-model goes with --endpoint");
  }
  await initPqai(dir, {
    weights,
    probes,
    tolerance,
    rules,
    id: options.model,
    endpoint: url === undefined ? undefined : { url, model: options.endpointModel },
    highRiskActions: options.highRisk,
    build: { source: options.source ?? "", version: options.modelVersion ?? "" },
  });
  const settings = settingsPath(dir);
  const next = url
    ? `Next: tml pqai register --dir ${dir}`
    : "It names no endpoint: add one, or give loadGuard a function.";
  report(
    options,
    { settings },
    `Wrote ${settings}. Attestation is software-only, and ticks are self-issued.`,
    next,
  );
}

export async function rotate(name: "register" | "rotate", options: RotateFlags): Promise<void> {
  const { dir, reason, validFor } = options;
  const trust = await readLedgerTrust(dir);
  // Registering twice must never approve a model that has drifted in between.
  if (name === "register" && readState(await LedgerReader.open(dir), trust).state.head) {
    throw new InputError("REGISTERED", "the model has a profile; to replace it, use tml pqai rotate");
  }
  const terms = { reason, lifetime: validFor && Math.ceil(validFor / 1_000) };
  if (options.key === undefined) {
    return operate(dir, async (ask) => conclude(options, await ask({ name: "rotate", ...terms }), ask));
  }
  const key = await readSigningKeyFile(options.key, ["governance", "delegate"]);
  return withGuard(dir, async (guard) =>
    conclude(options, await guard.rotate({ ...terms, key }), askOf(guard)),
  );
}

export function check(options: LedgerFlags): Promise<void> {
  return operate(options.dir, async (ask) => conclude(options, await ask({ name: "inspect" }), ask));
}

export async function publish(options: LedgerFlags): Promise<void> {
  const published = await operate(options.dir, (ask) => ask<Publication[]>({ name: "publish" }));
  report(
    options,
    { published },
    ...(published.length > 0 ? publicationLines(published) : ["Nothing to publish."]),
  );
}

export async function status(options: LedgerFlags): Promise<void> {
  const trust = await readLedgerTrust(options.dir);
  const found = readStatus(await LedgerReader.open(options.dir), trust);
  report(options, found, ...statusLines(found));
  if (found.fault || found.drift !== "NONE") process.exitCode = EXIT.rejected;
}

export async function fingerprint(options: LedgerFlags): Promise<void> {
  const taken = await operate(options.dir, (ask) => ask<Fingerprint>({ name: "fingerprint" }));
  const rows = taken.probes.map(({ probe_id, output }) => [`  ${probe_id}`, output]);
  const hash = hashOf(taken);
  report(options, { fingerprint: taken, hash }, `Fingerprint ${hash} at tick ${taken.tick}`, ...table(rows));
}

export async function probe(name: string, options: LedgerFlags): Promise<void> {
  const response = await operate(options.dir, async (ask, served) => {
    // A server holds fresh evidence already.
    if (!served) await ask({ name: "inspect" });
    return ask({ name: "probe", probe: name as AiProbe });
  });
  process.stdout.write(`${canonicalJson(response)}\n`);
}

export async function log(options: LedgerFlags): Promise<void> {
  const trust = await readLedgerTrust(options.dir);
  const faults: string[] = [];
  let verified = 0;
  for (const audited of auditEntries(await LedgerReader.open(options.dir), trust)) {
    if (audited.fault) {
      faults.push(audited.fault.reason);
      continue;
    }
    verified++;
    if (!options.json) print(canonicalJson(audited.entry));
  }
  if (options.json) report(options, { verified, faults });
  else
    note(
      [
        `Verified ${counted(verified, "entry", "entries")}.`,
        ...faults.map((fault) => `invalid: ${inline(fault)}`),
      ].join("\n"),
    );
  if (faults.length > 0) process.exitCode = EXIT.rejected;
}

export async function hash(path: string, options: OutputOptions): Promise<void> {
  const { hash, files, bytes } = await hashWeights(path, hashProgress());
  report(options, { hash, files, bytes }, hash);
}

type Ask = <T = ModelStatus>(command: GuardCommand) => Promise<T>;

export function askOf(guard: ModelGuard): Ask {
  return (command) => guard.command(command) as Promise<never>;
}

/** Commands the guard of a running `tml serve`, and without one the ledger's own. */
async function operate<T>(dir: string, work: (ask: Ask, served: boolean) => Promise<T>): Promise<T> {
  try {
    return await withGuard(dir, (guard) => work(askOf(guard), false));
  } catch (error) {
    if (!isLocked(error)) throw error;
    return work((command) => commandGate(dir, "pqai", command, error) as Promise<never>, true);
  }
}

/** Publishes and reports a verdict. The verdict stands whatever the registry does. */
export async function conclude(options: OutputOptions, verdict: ModelStatus, ask: Ask): Promise<void> {
  const published = await ask<Publication[]>({ name: "publish" }).catch((error: unknown) => {
    warn(`this is logged, but not published: ${messageOf(error)}. Try again with tml pqai publish`);
    process.exitCode = error instanceof RejectedError ? EXIT.rejected : EXIT.pending;
    return null;
  });
  report(options, { ...verdict, published }, ...statusLines(verdict), ...publicationLines(published ?? []));
  if (verdict.fault || verdict.drift !== "NONE") process.exitCode = EXIT.rejected;
}

function statusLines({
  profile,
  profileHash,
  version,
  reason,
  drift,
  alignedTick,
  fault,
}: ModelStatus): string[] {
  const verdict =
    drift === "CRITICAL"
      ? "locked down until tml pqai rotate"
      : drift === "WARNING"
        ? "low-risk actions only"
        : "";
  return [
    `${inline(profile.model_id)}: drift ${drift}${verdict && `, ${verdict}`}`,
    ...fieldLines({
      cause: fault && `${fault.code}: ${fault.reason}`,
      profile: `${profileHash} (version ${version}, ${reason})`,
      weights: profile.model_hash,
      rules: schemaHashOf(profile),
      probes: `${profile.probe_set_id}, ${profile.fingerprint_mode}`,
      verified: timeText(alignedTick * 1_000),
      expires: timeText(profile.expiry_tick * 1_000),
    }),
  ];
}

function publicationLines(published: Publication[]): string[] {
  return published.map(
    ({ chainId, name, transaction }) => `Chain ${chainId}: ${name} is mined, in ${transaction}`,
  );
}
