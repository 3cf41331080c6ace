import { Bytes } from "@graphprotocol/graph-ts";
import {
  DriftReported,
  LogLinked,
  ModelRegistered,
  ProfileRotated,
} from "../generated/ModelProfileRegistry/ModelProfileRegistry";
import { DriftReport, Log, Model, Profile } from "../generated/schema";
import { known, saveStamped } from "./shared/entities";
import { eventId, unlessZero } from "./shared/ids";
import { storable } from "./shared/text";

/** `IModelProfileRegistry.Drift`, in order. */
const DRIFTS = ["NONE", "WARNING", "CRITICAL"];

export function handleModelRegistered(event: ModelRegistered): void {
  const model = new Model(event.params.modelId);
  model.name = storable(event.params.name);
  model.owner = event.params.owner;
  model.registeredAt = event.block.timestamp;
  model.drift = "NONE";
  model.save();
}

export function handleLogLinked(event: LogLinked): void {
  const model = loadModel(event.params.modelId);
  const log = known<Log>(Log.load(event.params.logId));
  model.log = log.id;
  model.save();
  log.model = model.id;
  log.save();
}

export function handleProfileRotated(event: ProfileRotated): void {
  const params = event.params;
  const given = params.profile;
  const model = loadModel(params.modelId);
  const profile = new Profile(eventId(event));
  profile.model = model.id;
  profile.log = model.log;
  profile.version = params.version;
  profile.parent = model.profile;
  profile.profileHash = given.profileHash;
  profile.modelHash = given.modelHash;
  profile.configHash = given.configHash;
  profile.fingerprintHash = given.fingerprintHash;
  profile.probeSetHash = given.probeSetHash;
  profile.schemaHash = given.schemaHash;
  profile.alignmentTick = given.alignmentTick;
  profile.expiryTick = given.expiryTick;
  profile.uri = storable(given.uri);
  profile.reason = storable(given.reason);
  profile.actor = params.actor;
  profile.delegation = unlessZero(params.delegationId);
  saveStamped(profile, event);

  model.profile = profile.id;
  model.drift = "NONE";
  model.driftAt = null;
  model.save();
}

export function handleDriftReported(event: DriftReported): void {
  const params = event.params;
  const model = loadModel(params.modelId);
  const report = new DriftReport(eventId(event));
  report.model = model.id;
  // The contract takes reports on the latest profile only.
  report.profile = known<Bytes>(model.profile);
  report.drift = DRIFTS[params.drift];
  report.evidence = params.evidence;
  report.actor = params.actor;
  report.delegation = unlessZero(params.delegationId);
  saveStamped(report, event);

  model.drift = report.drift;
  model.driftAt = event.block.timestamp;
  model.save();
}

function loadModel(id: Bytes): Model {
  return known<Model>(Model.load(id));
}
