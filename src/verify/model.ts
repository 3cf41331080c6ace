import type { Connection } from "../chain/connection";
import { ProfileClient } from "../chain/profiles";
import { isHash } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import type { Entry } from "../core/entry";
import { isObject } from "../core/json-value";
import { formatTimestamp } from "../core/timestamp";
import type { Findings } from "./verdict";
import type { TimedAnchor } from "./witnessed";

/** The profile and rules that the registry had in force for an entry, if its log is linked to a model. */
export async function modelInForce(chain: Connection, anchor: TimedAnchor, entry: Entry): Promise<Findings> {
  const profiles = new ProfileClient(chain);
  const link = await profiles.modelOfLog(anchor.logId);
  const model = link && (await profiles.model(link.modelId));
  if (!model) return {};
  // The entry's date is the vendor's word, and the anchor's time is the latest that it can be.
  const time = Math.min(Date.parse(entry.timestamp), anchor.anchoredAt);
  const byDate = await profiles.profileAt(model.id, time);
  const atAnchor = await profiles.profileAt(model.id, anchor.anchoredAt);
  const named = namedHash(entry, "pqai", "profile_hash");
  // A gate takes up a new profile a moment before the registry has it.
  const next = named && (await profiles.profile(model.id, (byDate?.version ?? 0) + 1));
  const profile = next && next.profileHash === named ? next : byDate;
  const warnings: string[] = [];
  if (named && named !== profile?.profileHash) {
    warnings.push(`the record names profile ${named}, which the registry did not have in force at its date`);
  }
  if (profile && profile.activatedAt > anchor.anchoredAt) {
    warnings.push(`the record's profile was registered only after its anchor`);
  }
  const rules = namedHash(entry, "cts", "schema_hash");
  if (rules && profile?.schemaHash && rules !== profile.schemaHash) {
    warnings.push(`the record names the rules ${rules}, which are not those of its profile`);
  }
  if (link.linkedAt > anchor.anchoredAt) {
    warnings.push(
      `the log was linked to its model only after this anchor, at ${formatTimestamp(link.linkedAt)}`,
    );
  }
  if (atAnchor && atAnchor.version > (profile?.version ?? 0)) {
    warnings.push(
      `profile ${atAnchor.version} was in force by the time of the anchor; only the record's own date says that it came earlier`,
    );
  }
  if (profile && Math.floor(time / 1_000) > profile.expiryTick) {
    warnings.push(`profile ${profile.version} had expired by the record's date`);
  }
  if (profile?.drift === "CRITICAL" && (profile.driftAt ?? Infinity) < time - 1_000) {
    warnings.push(`the model was locked by critical drift at the record's date`);
  }
  return { model: { id: model.id, name: model.name, profile }, warnings };
}

/** A hash that one of the controller's gates wrote into the record. */
function namedHash(entry: Entry, gate: string, field: string): Hex | undefined {
  const fields = entry[gate];
  const hash = isObject(fields) ? fields[field] : undefined;
  return isHash(hash) ? `0x${hash}` : undefined;
}
