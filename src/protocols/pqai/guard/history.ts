import type { LogEvent } from "../../../core/entry";
import { at } from "../../../core/errors";
import { isObject } from "../../../core/json-value";
import type { LedgerReader, LoggedEntry } from "../../../ledger/reader";
import { EVENTS, kindOf, verifyLedgerEntry, type EventName, type LedgerEntry } from "../artefacts/entry";
import type { Trust } from "../artefacts/trust";
import { asFault, PqaiError, raise, type Fault } from "../errors";
import { verifyRevision, type Revision } from "../governance/revision";
import { MAX_LIFETIME } from "../prompt/safe-prompt";
import { AlignmentState } from "./state";

type Logged = LoggedEntry<LogEvent>;

/** The rare events, of which every one counts. */
const GOVERNANCE: readonly EventName[] = [
  "model_profile_rotated",
  "drift_critical",
  "delegation_created",
  "delegation_expired",
  "deployment_key_certified",
];

/** An entry of the log, and what is wrong with it, if anything. */
export type AuditedEntry = { index: number } & ({ entry: LedgerEntry; fault?: undefined } | { fault: Fault });

/**
 * The state that the log stands for. It reads the governance entries and the latest of the others, so its
 * cost does not grow with the log. `damage` is a forged or misplaced entry since the last rotation.
 */
export function readState(reader: LedgerReader, trust: Trust): { state: AlignmentState; damage?: Fault } {
  const state = new AlignmentState();
  const verified = reader.lastEvent(kindOf("alignment_validated"))?.index;
  const relevant = EVENTS.flatMap((event): Logged[] => {
    if (GOVERNANCE.includes(event)) return [...reader.events(kindOf(event))];
    if (event === "drift_warning") return [...reader.events(kindOf(event), { from: verified })];
    return [reader.lastEvent(kindOf(event)) ?? []].flat();
  });
  let damage: Fault | undefined;
  for (const audited of replay(
    relevant.sort((a, b) => a.index - b.index),
    trust,
    state,
  )) {
    if (audited.fault) damage ??= audited.fault;
    else if (audited.entry.event === "model_profile_rotated") damage = undefined;
  }
  // With no profile to lock, the likely cause is a trust file that lacks a key. Going on would start a second root.
  if (damage && !state.head) raise(damage);
  recallPrompts(reader, trust, state);
  return { state, damage };
}

/** Verifies every PQAI entry of a log, oldest first: signatures, the order of ticks, and the provenance chain. */
export function auditEntries(reader: LedgerReader, trust: Trust): Generator<AuditedEntry> {
  const kinds = new Set(EVENTS.map(kindOf));
  function* all(): Generator<Logged> {
    for (const { entry, index } of reader.entries()) {
      if (entry.decision_state === undefined && kinds.has(entry.kind as string))
        yield { entry: entry as LogEvent, index };
    }
  }
  return replay(all(), trust, new AlignmentState());
}

function* replay(events: Iterable<Logged>, trust: Trust, state: AlignmentState): Generator<AuditedEntry> {
  for (const { entry: logged, index } of events) {
    const place = `entry ${index} of the log`;
    let entry: LedgerEntry;
    try {
      entry = at(place, () => admit(logged, trust, state));
    } catch (error) {
      yield { index, fault: asFault(error) };
      continue;
    }
    if (entry.event === "model_profile_rotated") {
      at(place, () => verifyRevision(entry.payload.revision, state.revisions, trust));
    }
    state.apply(entry);
    yield { index, entry };
  }
}

function admit({ kind, body }: LogEvent, trust: Trust, state: AlignmentState): LedgerEntry {
  const entry = verifyLedgerEntry(body, trust.ledger);
  if (entry.tick < state.lastTick) {
    throw new PqaiError("E_TICK_INVALID", `its tick goes back from ${state.lastTick} to ${entry.tick}`);
  }
  if (kind !== kindOf(entry.event)) throw new PqaiError("E_PROFILE_INVALID", "it is filed as another event");
  const id = (entry.payload.revision as Revision | undefined)?.record.record_id;
  if (id !== undefined && state.revisions.some(({ record }) => record.record_id === id)) {
    throw new PqaiError("E_PROFILE_INVALID", "it is a copy of an earlier rotation");
  }
  return entry;
}

/** These can only refuse a prompt, so only the one that ends the search needs its signature checked. */
function recallPrompts(reader: LedgerReader, trust: Trust, state: AlignmentState): void {
  for (const { entry } of reader.events(kindOf("safe_prompt_used"), { newestFirst: true })) {
    if (!isObject(entry.body) || !isObject(entry.body.payload)) continue;
    // An entry's tick may lag its prompt's by the tick window, which is shorter than a lifetime.
    if (Number(entry.body.tick) < state.lastTick - 2 * MAX_LIFETIME && isGenuine(entry.body, trust)) break;
    state.markUsed(entry.body as LedgerEntry);
  }
  state.forgetExpired();
}

function isGenuine(body: unknown, trust: Trust): boolean {
  try {
    verifyLedgerEntry(body, trust.ledger);
    return true;
  } catch {
    return false;
  }
}
