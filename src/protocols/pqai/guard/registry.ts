import type { Connection } from "../../../chain/connection";
import { modelId } from "../../../chain/ids";
import {
  linkLog,
  ProfileClient,
  registerModel,
  reportDrift,
  rotateProfile,
  type Model,
  type Profile,
} from "../../../chain/profiles";
import { sendWrite, type Actor } from "../../../chain/send";
import type { Write } from "../../../chain/write";
import type { Hex } from "../../../core/checkpoint";
import { RejectedError, UnavailableError } from "../../../core/errors";
import { schemaHashOf } from "../model/description";
import type { Tenure } from "./state";

/** The model-profile registry of one chain, and the means to write to it. */
export interface Registry {
  connection: Connection;
  /** Whose revocations count. The model's id on chain derives from this account and the profile's `model_id`. */
  owner: Hex;
  /** Called only when something must be sent. The signer is the owner, or the holder of `delegation`. */
  actor(): Actor | Promise<Actor>;
  /** The ledger's log, which is linked to the model so that a verifier finds a record's profile. */
  logId?: Hex;
  /** A delegation on chain, with the permissions to rotate profiles and report drift. */
  delegation?: Hex;
}

/** A write that was mined. */
export interface Publication {
  chainId: number;
  modelId: Hex;
  /** The contract's function. */
  name: string;
  transaction: Hex;
}

const NOW = { present: true };

/**
 * Brings a registry up to date, in the order of the log: a lockdown that it missed reaches it before the
 * rotation that lifted it. Each step goes by the chain's state, so a failure at any point is safe to retry.
 */
export async function* publishTo(
  registry: Registry,
  tenures: readonly Tenure[],
): AsyncGenerator<Publication> {
  const { connection, owner } = registry;
  const name = tenures[0]?.revision.profile.model_id;
  if (name === undefined) return;
  const id = modelId(owner, name);
  const client = new ProfileClient(connection);
  for (let sent = 0; sent <= 3 * tenures.length + 3; sent++) {
    const model = await client.model(id, NOW);
    const write = model ? await nextWrite(registry, client, model, tenures) : registerModel(name);
    if (!write) return;
    const { transaction } = await sendWrite(connection, write, await registry.actor());
    yield { chainId: connection.network.chainId, modelId: id, name: write.name, transaction };
  }
  throw new UnavailableError("REGISTRY_UNSETTLED", "the registry does not show the writes that were mined");
}

async function nextWrite(
  { logId, delegation }: Registry,
  client: ProfileClient,
  model: Model,
  tenures: readonly Tenure[],
): Promise<Write | undefined> {
  let at = tenures.findIndex(({ profileHash }) => hex(profileHash) === model.head);
  const tenure = tenures[at];
  if (tenure?.evidence && tenure.drift !== model.drift && model.drift !== "CRITICAL") {
    const report = {
      profileHash: hex(tenure.profileHash),
      drift: tenure.drift,
      evidence: hex(tenure.evidence),
    };
    return reportDrift(model.id, report, { delegation });
  }
  if (model.head && !tenure) {
    const lineage = new Set((await client.lineage(model.id, NOW)).map(({ profileHash }) => profileHash));
    at = tenures.findLastIndex(({ profileHash }) => lineage.has(hex(profileHash)));
    if (at === tenures.length - 1)
      conflict(model, "has a later profile than this ledger; rotate to replace it");
    if (at === -1 && model.logId && model.logId !== logId) {
      conflict(model, "belongs to another ledger; import its provenance, or give this model another id");
    }
  }
  const next = tenures[at + 1];
  if (next) return rotateProfile(model.id, { ...profileOf(next), parent: model.head }, { delegation });
  // Linking comes last, so that a log that is closed, or not open yet, holds back no lockdown.
  if (!logId || delegation || model.logId === logId) return undefined;
  return (await client.modelOfLog(logId, NOW))?.modelId === model.id ? undefined : linkLog(model.id, logId);
}

function profileOf({ revision: { profile, record }, profileHash }: Tenure): Profile {
  const schemaHash = schemaHashOf(profile);
  return {
    profileHash: hex(profileHash),
    modelHash: hex(profile.model_hash),
    configHash: hex(profile.config_hash),
    fingerprintHash: hex(profile.fingerprint_hash),
    probeSetHash: hex(profile.probe_set_hash),
    schemaHash: schemaHash === undefined ? undefined : hex(schemaHash),
    alignmentTick: profile.alignment_tick,
    expiryTick: profile.expiry_tick,
    reason: record.provenance_reason,
  };
}

function hex(hash: string): Hex {
  return `0x${hash}`;
}

function conflict({ id }: Model, problem: string): never {
  throw new RejectedError("REGISTRY_CONFLICT", `the registry's model ${id} ${problem}`);
}
