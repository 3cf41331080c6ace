import type { Connection } from "../../chain/connection";
import type { Drift, Standing } from "../../chain/enums";
import { modelId } from "../../chain/ids";
import { chainLabel } from "../../chain/network";
import * as registry from "../../chain/profiles";
import { ProfileClient, type Model, type ProfileRecord } from "../../chain/profiles";
import { chainTime } from "../../chain/send";
import { bytes32Schema, unlessZero } from "../../chain/values";
import { toHex } from "../../core/bytes";
import { canonicalJson } from "../../core/canonical";
import type { Hex } from "../../core/checkpoint";
import { InputError, RejectedError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { readBytes } from "../../io/read-file";
import { currentLog, requireIdentity } from "../../lantern/identity";
import { exitWith, inline, report, table } from "../output";
import { actingAddress, address, connectTo, fieldLines, perform, timeText } from "./acting";
import type { ActingOptions, ReadingOptions, When } from "./acting-options";
import { findDelegation } from "./delegation";

type Hashes = Partial<
  Record<`${"model" | "config" | "fingerprint" | "probeSet" | "schema" | "profile"}Hash`, Hex>
>;

interface RotateOptions extends ActingOptions, Hashes {
  expires: When;
  aligned?: number;
  schema?: string;
  uri?: string;
  reason?: string;
  parent?: Hex;
  delegation?: Hex;
}

interface LookupOptions extends ReadingOptions {
  owner?: string;
}

export async function register(name: string, options: ActingOptions & { log?: Hex | false }): Promise<void> {
  const id = modelId(await actingAddress(options), name);
  const logId = options.log === false ? undefined : (options.log ?? (await ledgerLog(options)));
  await perform(await connectTo(options), registry.registerModel(name, { logId }), options, {
    done: "Registered. Add its first profile with tml profile rotate.",
    facts: { id, ...(logId && { logId }) },
  });
}

export async function link(model: string, options: ActingOptions & { log?: Hex }): Promise<void> {
  const id = await idOf(model, () => actingAddress(options));
  const logId = options.log ?? (await ledgerLog(options));
  if (!logId) throw new InputError("BAD_USAGE", "name the log with --log, or its ledger with --dir");
  await perform(await connectTo(options), registry.linkLog(id, logId), options, {
    done: "Linked.",
    facts: { id, logId },
  });
}

export async function rotate(model: string, options: RotateOptions): Promise<void> {
  const { modelHash, configHash, fingerprintHash, probeSetHash, uri, reason } = options;
  const schemaHash =
    options.schema === undefined ? options.schemaHash : digest(await readBytes(options.schema));
  const connection = await connectTo(options);
  const id = await idOf(model, () => actingFor(connection, options));
  const now = await chainTime(connection);
  const fields = {
    parent: options.parent === undefined ? (await find(connection, id)).head : unlessZero(options.parent),
    modelHash,
    configHash,
    fingerprintHash,
    probeSetHash,
    schemaHash,
    alignmentTick: Math.floor((options.aligned ?? now) / 1_000),
    expiryTick: Math.floor(options.expires(now) / 1_000),
    uri: uri || undefined,
    reason: reason || undefined,
  };
  const profileHash = options.profileHash ?? digest(canonicalJson(fields));
  await perform(connection, registry.rotateProfile(id, { ...fields, profileHash }, options), options, {
    done: "The model has a new profile.",
    facts: { id, profileHash },
  });
}

export async function drift(
  model: string,
  level: string,
  options: ActingOptions & { evidence?: Hex; profileHash?: Hex; delegation?: Hex },
): Promise<void> {
  const connection = await connectTo(options);
  const id = await idOf(model, () => actingFor(connection, options));
  const profileHash = options.profileHash ?? (await find(connection, id)).head;
  if (!profileHash) throw new RejectedError("NO_PROFILE", `the model ${id} has no profile yet`);
  const finding = { profileHash, drift: level.toUpperCase() as Drift, evidence: options.evidence };
  await perform(connection, registry.reportDrift(id, finding, options), options, {
    done: finding.drift === "CRITICAL" ? "The model is locked until it has a new profile." : "Reported.",
    facts: { id, profileHash, drift: finding.drift },
  });
}

export async function show(name: string, options: LookupOptions & { at?: number }): Promise<void> {
  const { connection, client, model } = await lookUp(name, options);
  const { id, owner, logId, version } = model;
  const profile = await (options.at === undefined
    ? client.profile(id, version)
    : client.profileAt(id, options.at));
  report(
    options,
    { ...model, profile: profile ?? null },
    `Model ${inline(model.name)} on ${chainLabel(connection.network)}`,
    ...fieldLines({ id, owner, log: logId ?? "none" }),
    profile
      ? `Profile ${profile.version} of ${version}`
      : `No profile ${options.at === undefined ? "yet" : "at that time"}.`,
    ...(profile ? profileLines(profile) : []),
  );
}

export async function history(name: string, options: LookupOptions & { limit: number }): Promise<void> {
  const { client, model } = await lookUp(name, options);
  const profiles = await client.lineage(model.id, { limit: options.limit });
  const rows = profiles.map((each) => [
    each.version,
    timeText(each.activatedAt),
    each.drift,
    each.profileHash,
    each.reason ?? "",
  ]);
  const lines =
    rows.length > 0 ? table([["VERSION", "SINCE", "DRIFT", "PROFILE", "REASON"], ...rows]) : ["No profiles."];
  report(options, profiles, ...lines);
}

const STANDINGS: Record<Standing, string> = {
  good: "is in good standing",
  unknown: "is not registered, or has no profile",
  locked: "is locked by critical drift",
  expired: "has an expired profile",
  "no-open-log": "has no open log",
  revoked: "has a revoked owner or log signer",
  quiet: "has no recent anchor",
};

export async function check(name: string, options: LookupOptions & { maxAnchorAge: number }): Promise<void> {
  const id = await idOf(name, () => ownerOf(options));
  const connection = await connectTo(options);
  const standing = await new ProfileClient(connection).standing(id, options.maxAnchorAge);
  report(
    options,
    { id, standing },
    `On ${chainLabel(connection.network)}, the model ${STANDINGS[standing]}.`,
  );
  exitWith(standing === "good" ? "verified" : "invalid");
}

export async function list(options: LookupOptions): Promise<void> {
  const owner = await ownerOf(options);
  const connection = await connectTo(options);
  const models: Model[] = [];
  for (const id of await new ProfileClient(connection).ids(owner)) models.push(await find(connection, id));
  const rows = models.map((each) => [each.id, each.version, each.drift, each.name]);
  report(
    options,
    models,
    ...(rows.length > 0 ? table([["ID", "PROFILES", "DRIFT", "NAME"], ...rows]) : ["No models."]),
  );
}

function profileLines(profile: ProfileRecord): string[] {
  return fieldLines({
    hash: profile.profileHash,
    since: timeText(profile.activatedAt),
    aligned: timeText(profile.alignmentTick * 1_000),
    expires: timeText(profile.expiryTick * 1_000),
    drift:
      profile.driftAt === undefined
        ? profile.drift
        : `${profile.drift}, reported ${timeText(profile.driftAt)}`,
    model: profile.modelHash,
    config: profile.configHash,
    fingerprint: profile.fingerprintHash,
    "probe set": profile.probeSetHash,
    schema: profile.schemaHash,
    parent: profile.parent,
    uri: profile.uri,
    reason: profile.reason,
  });
}

function digest(data: Uint8Array | string): Hex {
  return `0x${toHex(sha256(data))}`;
}

async function ledgerLog({ dir }: ReadingOptions): Promise<Hex | undefined> {
  return dir === undefined ? undefined : currentLog(await requireIdentity(dir)).id;
}

/** A model's id as given, or that of `owner`'s model of that name. */
async function idOf(model: string, owner: () => Promise<Hex>): Promise<Hex> {
  return bytes32Schema.safeParse(model).data ?? modelId(await owner(), model);
}

/** The owner for whom a write is made: that of the delegation if there is one. */
async function actingFor(
  connection: Connection,
  options: ActingOptions & { delegation?: Hex },
): Promise<Hex> {
  const { delegation } = options;
  return delegation ? (await findDelegation(connection, delegation)).owner : actingAddress(options);
}

async function ownerOf(options: LookupOptions): Promise<Hex> {
  if (options.owner !== undefined) return address(options.owner, "--owner");
  if (options.dir !== undefined) return actingAddress(options);
  throw new InputError("BAD_USAGE", "name the owner with --owner, or its ledger with --dir");
}

async function find(connection: Connection, id: Hex): Promise<Model> {
  const model = await new ProfileClient(connection).model(id);
  if (model) return model;
  throw new RejectedError("UNKNOWN_MODEL", `${chainLabel(connection.network)} has no model ${id}`);
}

async function lookUp(
  name: string,
  options: LookupOptions,
): Promise<{ connection: Connection; client: ProfileClient; model: Model }> {
  const id = await idOf(name, () => ownerOf(options));
  const connection = await connectTo(options);
  return { connection, client: new ProfileClient(connection), model: await find(connection, id) };
}
