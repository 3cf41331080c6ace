import { canonicalJson } from "../../core/canonical";
import { at } from "../../core/errors";
import { conform } from "../../core/schema";
import { readJson, readText, sourceName } from "../../io/read-file";
import { writeDurably } from "../../io/write-file";
import { LedgerReader } from "../../ledger/reader";
import { hashOf, MAX_ARTEFACT_BYTES, objectSchema } from "../../protocols/pqai/artefacts/encoding";
import { keyId, publicKeySchema, type KeyRole } from "../../protocols/pqai/artefacts/key";
import type { ModelProfile } from "../../protocols/pqai/artefacts/profile";
import type { Trust } from "../../protocols/pqai/artefacts/trust";
import { createSigningKeyFile, readSigningKeyFile } from "../../protocols/pqai/folder/key-file";
import { keyPath, readLedgerTrust, readTrust } from "../../protocols/pqai/folder/settings";
import type { Permission } from "../../protocols/pqai/governance/delegation";
import { signDeployment, verifyDeployment } from "../../protocols/pqai/governance/deployment";
import type { Revision } from "../../protocols/pqai/governance/revision";
import { activeProfile, exportProvenance, verifyProvenance } from "../../protocols/pqai/governance/transfer";
import type { GrantOptions } from "../../protocols/pqai/guard/governor";
import { readProvenance } from "../../protocols/pqai/guard/status";
import { hashWeights } from "../../protocols/pqai/model/weights";
import { inline, report, table, type OutputOptions } from "../output";
import { timeText } from "./acting";
import { askOf, conclude, type LedgerFlags } from "./pqai";
import { hashProgress, withGuard } from "./pqai-guard";
import { counted } from "./progress";

export interface KeygenFlags extends OutputOptions {
  role: KeyRole;
  out: string;
}

export interface GrantFlags extends LedgerFlags {
  to: string;
  validFor: number;
  key?: string;
}

export interface DelegateFlags extends GrantFlags {
  permit: Permission[];
}

export interface VerifyFlags extends OutputOptions {
  trust: string;
  weights?: string;
}

export interface DeploymentFlags extends VerifyFlags {
  provenance: string;
  certificate: string;
}

export async function keygen(options: KeygenFlags): Promise<void> {
  const { role, out } = options;
  const { publicKey } = await createSigningKeyFile(out, role);
  await writeDurably(`${out}.pub`, `${publicKey}\n`);
  const id = keyId(publicKey);
  report(
    options,
    { role, id, publicKey },
    `Wrote the ${role} key ${id} to ${out}, and its public half to ${out}.pub.`,
  );
}

export async function exportChain(options: LedgerFlags & { out: string }): Promise<void> {
  const { dir, out } = options;
  const trust = await readLedgerTrust(dir);
  const provenance = readProvenance(await LedgerReader.open(dir), trust);
  const key = await readSigningKeyFile(keyPath(dir, "ledger"), ["ledger"]);
  await writeDurably(out, exportProvenance(provenance, key));
  const { length } = provenance.revisions;
  report(options, { out, revisions: length }, `Wrote ${counted(length, "revision")} to ${out}.`);
}

export async function verifyChain(file: string, options: VerifyFlags): Promise<void> {
  const { revisions, profile } = await readChain(file, options);
  const chain = revisions.map(({ profile, record }) => ({
    profileHash: hashOf(profile),
    tick: profile.alignment_tick,
    reason: record.provenance_reason,
  }));
  const weights = options.weights === undefined ? "unchecked" : "verified";
  report(
    options,
    { profile, chain, weights },
    `The provenance of ${inline(profile.model_id)} is verified. Its weights are ${weights}.`,
    ...table(
      chain.map(({ profileHash, tick, reason }) => [`  ${timeText(tick * 1_000)}`, profileHash, reason]),
    ),
  );
}

export async function importChain(file: string, options: LedgerFlags): Promise<void> {
  const text = await readArtefact(file);
  await withGuard(options.dir, async (guard) =>
    conclude(options, await guard.importProvenance(text), askOf(guard)),
  );
}

export async function delegate(options: DelegateFlags): Promise<void> {
  const grant = { ...(await grantOf(options)), permissions: options.permit };
  const delegation = await withGuard(options.dir, (guard) => guard.delegate(grant));
  const { delegate: id, permissions, tick_expiry } = delegation;
  report(
    options,
    delegation,
    `The key ${id} may ${permissions.join(", ")} until ${timeText(tick_expiry * 1_000)}.`,
  );
}

export async function certify(options: GrantFlags & { out: string }): Promise<void> {
  const grant = await grantOf(options);
  const certificate = await withGuard(options.dir, (guard) => guard.certifyDeploymentKey(grant));
  await writeDurably(options.out, canonicalJson(certificate));
  const until = timeText(certificate.tick_expiry * 1_000);
  report(
    options,
    certificate,
    `The key ${certificate.key_id} may sign deployments until ${until}. Wrote ${options.out}.`,
  );
}

export async function sign(
  options: DeploymentFlags & { key: string; meta?: string; out: string },
): Promise<void> {
  const key = await readSigningKeyFile(options.key, ["deployment"]);
  const meta =
    options.meta === undefined ? {} : conform(objectSchema, await readJson(options.meta), options.meta);
  const chain = await readChain(options.provenance, options);
  const envelope = signDeployment(chain.profile, key, { tick: chain.currentTick, meta });
  verifyDeployment({ envelope, certificate: await readArtefact(options.certificate) }, chain);
  await writeDurably(options.out, canonicalJson(envelope));
  report(options, envelope, `Signed a deployment of ${inline(envelope.model_id)} in ${options.out}.`);
}

export async function verify(file: string, options: DeploymentFlags): Promise<void> {
  const given = { envelope: await readArtefact(file), certificate: await readArtefact(options.certificate) };
  const envelope = verifyDeployment(given, await readChain(options.provenance, options));
  report(options, envelope, `The deployment of ${inline(envelope.model_id)} and its weights are verified.`);
}

interface Chain {
  revisions: Revision[];
  profile: ModelProfile;
  trust: Trust;
  currentTick: number;
}

async function readChain(file: string, { weights, ...options }: VerifyFlags): Promise<Chain> {
  const [text, trust] = [await readArtefact(file), await readTrust(options.trust)];
  const provenance = at(sourceName(file), () => verifyProvenance(text, trust));
  const modelHash = weights === undefined ? undefined : (await hashWeights(weights, hashProgress())).hash;
  const currentTick = Math.floor(Date.now() / 1_000);
  return {
    ...provenance,
    trust,
    currentTick,
    profile: activeProfile(provenance, { currentTick, modelHash }),
  };
}

async function grantOf({ to, validFor, key }: GrantFlags): Promise<GrantOptions> {
  return {
    publicKey: conform(publicKeySchema, await readArtefact(to), `${sourceName(to)}: not a .pub file`),
    lifetime: Math.ceil(validFor / 1_000),
    key: key === undefined ? undefined : await readSigningKeyFile(key, ["governance"]),
  };
}

/** The line break with which an editor ends a file is no part of the artefact. */
async function readArtefact(path: string): Promise<string> {
  return (await readText(path, { maxBytes: MAX_ARTEFACT_BYTES })).trim();
}
