import { id } from "ethers";
import type { IModelProfileRegistry } from "../../../typechain-types";
import { FAR_FUTURE } from "./delegation";
import { modelIdOf, NONE, type System } from "./system";
import { VendorLog } from "./vendor-log";

type Profile = IModelProfileRegistry.ProfileStruct;

/** Profile `version` of a lineage, from 1. */
export function profileV(version: number, edits: Partial<Profile> = {}): Profile {
  return {
    profileHash: id(`profile ${version}`),
    parent: version === 1 ? NONE : id(`profile ${version - 1}`),
    modelHash: id(`weights ${version}`),
    configHash: id("config"),
    fingerprintHash: id(`fingerprint ${version}`),
    probeSetHash: id("probes"),
    schemaHash: id("schema"),
    alignmentTick: 1_700_000_000 + version,
    expiryTick: FAR_FUTURE,
    uri: `https://example.com/profiles/${version}.json`,
    reason: "fine_tune",
    ...edits,
  };
}

/** The owner's model, with a first profile and an anchored log. */
export async function goodModel(system: System) {
  const log = await VendorLog.open(system);
  await log.anchor();
  const modelId = modelIdOf(system.owner, "triage");
  await system.profiles.connect(system.owner).registerModel("triage", log.id);
  await system.profiles.connect(system.owner).rotateProfile(modelId, profileV(1), NONE);
  return { ...system, log, modelId };
}
