import { pad, type ContractFunctionReturnType } from "viem";
import type { Hex } from "../core/checkpoint";
import type { Connection, ReadOptions } from "./connection";
import { eventsOf, topicOf, view, type AbiOf } from "./contracts";
import { DRIFTS, nameOf, numberOf, STANDINGS, type Drift, type Standing } from "./enums";
import { checkName } from "./ids";
import { readLogs, type BlockRange } from "./logs";
import { fromSeconds, toSeconds, toUint, unlessZero, ZERO_HASH } from "./values";
import { write, type Write } from "./write";

/** What a model was, and under which rules it ran. Ticks are Unix seconds, as in PQAI. */
export interface Profile {
  profileHash: Hex;
  /** The `profileHash` of the profile that this one replaces. The first has none. */
  parent?: Hex;
  modelHash?: Hex;
  configHash?: Hex;
  fingerprintHash?: Hex;
  probeSetHash?: Hex;
  /** The hash of the CTS alignment schema. */
  schemaHash?: Hex;
  alignmentTick: number;
  expiryTick: number;
  /** Where the profile is published: at most 512 bytes. */
  uri?: string;
  /** Why it was made: at most 256 bytes. */
  reason?: string;
}

/** A profile in its model's lineage. `activatedAt` and `driftAt` are block times, in milliseconds. */
export interface ProfileRecord extends Profile {
  /** Its place in the lineage, from 1. */
  version: number;
  activatedAt: number;
  /** The latest report on this profile. */
  drift: Drift;
  driftAt?: number;
}

export interface Model {
  id: Hex;
  owner: Hex;
  name: string;
  /** The log that was linked last. */
  logId?: Hex;
  /** How many profiles it has had. */
  version: number;
  /** The `profileHash` of the latest. */
  head?: Hex;
  drift: Drift;
}

/** Registers a model of the acting account, and links one of its logs if given. */
export function registerModel(name: string, { logId = ZERO_HASH }: { logId?: Hex } = {}): Write {
  return write("profiles", "registerModel", [checkName(name), logId]);
}

/** Makes one of the owner's open logs the model's log. A log belongs to one model for ever. */
export function linkLog(modelId: Hex, logId: Hex): Write {
  return write("profiles", "linkLog", [modelId, logId]);
}

/** Adds a profile, the first one too, as the owner or under `delegation`. It lifts any lock. */
export function rotateProfile(
  modelId: Hex,
  profile: Profile,
  { delegation = ZERO_HASH }: { delegation?: Hex } = {},
): Write {
  const struct = {
    profileHash: profile.profileHash,
    parent: profile.parent ?? ZERO_HASH,
    modelHash: profile.modelHash ?? ZERO_HASH,
    configHash: profile.configHash ?? ZERO_HASH,
    fingerprintHash: profile.fingerprintHash ?? ZERO_HASH,
    probeSetHash: profile.probeSetHash ?? ZERO_HASH,
    schemaHash: profile.schemaHash ?? ZERO_HASH,
    alignmentTick: toUint(profile.alignmentTick, "alignmentTick"),
    expiryTick: toUint(profile.expiryTick, "expiryTick"),
    uri: profile.uri ?? "",
    reason: profile.reason ?? "",
  };
  return write("profiles", "rotateProfile", [modelId, struct, delegation]);
}

/** Sets the drift of the model's latest profile, which `profileHash` must name. CRITICAL locks the model. */
export function reportDrift(
  modelId: Hex,
  { profileHash, drift, evidence = ZERO_HASH }: { profileHash: Hex; drift: Drift; evidence?: Hex },
  { delegation = ZERO_HASH }: { delegation?: Hex } = {},
): Write {
  return write("profiles", "reportDrift", [
    modelId,
    profileHash,
    numberOf(DRIFTS, drift),
    evidence,
    delegation,
  ]);
}

/**
 * Reads the model-profile registry.
 *
 * @example
 * const profiles = new ProfileClient(connection);
 * const link = await profiles.modelOfLog(logId);
 * const profile = link && (await profiles.profileAt(link.modelId, Date.parse(record.timestamp)));
 */
export class ProfileClient {
  constructor(readonly connection: Connection) {}

  /** A model, or `undefined` if it was never registered. */
  async model(id: Hex, options?: ReadOptions): Promise<Model | undefined> {
    const { owner, name, logId, version, head, drift } = await view(
      this.connection,
      "profiles",
      "modelOf",
      [id],
      options,
    );
    if (!unlessZero(owner)) return undefined;
    return {
      id,
      owner,
      name,
      logId: unlessZero(logId),
      version,
      head: unlessZero(head),
      drift: nameOf(DRIFTS, drift),
    };
  }

  /** The model to which a log was linked, and when, in milliseconds. */
  async modelOfLog(
    logId: Hex,
    options?: ReadOptions,
  ): Promise<{ modelId: Hex; linkedAt: number } | undefined> {
    const [modelId, linkedAt] = await view(this.connection, "profiles", "modelOfLog", [logId], options);
    return unlessZero(modelId) && { modelId, linkedAt: fromSeconds(linkedAt) };
  }

  async profile(modelId: Hex, version: number, options?: ReadOptions): Promise<ProfileRecord | undefined> {
    return toRecord(await view(this.connection, "profiles", "profileOf", [modelId, version], options));
  }

  /** The last profile recorded at or before `time`, in milliseconds, whether or not it had expired by then. */
  async profileAt(modelId: Hex, time: number, options?: ReadOptions): Promise<ProfileRecord | undefined> {
    return toRecord(
      await view(this.connection, "profiles", "profileAt", [modelId, toSeconds(time)], options),
    );
  }

  /** A model's latest `limit` profiles, by default 100, newest first. */
  async lineage(
    modelId: Hex,
    { limit = 100, ...options }: ReadOptions & { limit?: number } = {},
  ): Promise<ProfileRecord[]> {
    const at = await this.connection.pin(options);
    const records: ProfileRecord[] = [];
    const latest = (await this.model(modelId, at))?.version ?? 0;
    for (let version = latest; version > Math.max(0, latest - limit); version--) {
      const record = await this.profile(modelId, version, at);
      if (record) records.push(record);
    }
    return records;
  }

  /** `good`, or the model's first fault. Its log must have been anchored within `maxAnchorAgeMs`. */
  async standing(modelId: Hex, maxAnchorAgeMs: number, options?: ReadOptions): Promise<Standing> {
    const args = [modelId, toSeconds(maxAnchorAgeMs)] as const;
    return nameOf(
      STANDINGS,
      await view(this.connection, "profiles", "standingOf", args, { ...options, present: true }),
    );
  }

  /** The ids of an owner's models, oldest first. */
  async ids(owner: Hex, range: BlockRange = {}): Promise<Hex[]> {
    const { network } = this.connection;
    const topics = [topicOf("profiles", "ModelRegistered"), null, pad(owner.toLowerCase() as Hex)];
    const logs = await readLogs(this.connection, { address: network.contracts.profiles, topics, ...range });
    return eventsOf(network, "profiles", "ModelRegistered", logs).map(({ args }) => args.modelId);
  }
}

function toRecord(
  stored: ContractFunctionReturnType<AbiOf<"profiles">, "view", "profileOf">,
): ProfileRecord | undefined {
  const { version, profile } = stored;
  if (version === 0) return undefined;
  return {
    version,
    activatedAt: fromSeconds(stored.activatedAt),
    drift: nameOf(DRIFTS, stored.drift),
    driftAt: fromSeconds(stored.driftAt) || undefined,
    profileHash: profile.profileHash,
    parent: unlessZero(profile.parent),
    modelHash: unlessZero(profile.modelHash),
    configHash: unlessZero(profile.configHash),
    fingerprintHash: unlessZero(profile.fingerprintHash),
    probeSetHash: unlessZero(profile.probeSetHash),
    schemaHash: unlessZero(profile.schemaHash),
    alignmentTick: Number(profile.alignmentTick),
    expiryTick: Number(profile.expiryTick),
    uri: profile.uri || undefined,
    reason: profile.reason || undefined,
  };
}
