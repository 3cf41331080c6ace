import type { DriftState } from "../artefacts/attestation";
import { hashOf } from "../artefacts/encoding";
import type { LedgerEntry } from "../artefacts/entry";
import type { Fault } from "../errors";
import type { AlignmentDelegation } from "../governance/delegation";
import type { DeploymentKey } from "../governance/deployment";
import type { Revision } from "../governance/revision";

/** A revision, and what has become of it. */
export interface Tenure {
  revision: Revision;
  profileHash: string;
  drift: DriftState;
  /** The hash of the entry that last changed `drift`. */
  evidence?: string;
  /** Why it is locked down. */
  lock?: Fault & { tick: number };
  /** Warnings since its behaviour was last verified. */
  warnings: number;
  /** When that was (PQAI §3.5). */
  alignedTick: number;
  /** Whether `alignment_expired` was logged since. */
  lapseLogged: boolean;
}

/** All that PQAI's entries say. It changes only by `apply`, so reading the log again gives the same state. */
export class AlignmentState {
  /** Oldest first. */
  readonly tenures: Tenure[] = [];
  /** Those whose expiry has not been logged. */
  readonly delegations = new Map<string, AlignmentDelegation>();
  /** By `keyId`, for good: a key has one role. */
  readonly roles = new Map<string, "delegate" | "deployment">();
  /** The marks of prompts and consents that were used, each with its last valid tick. */
  readonly used = new Map<string, number>();
  lastTick = 0;

  get head(): Tenure | undefined {
    return this.tenures.at(-1);
  }

  get revisions(): Revision[] {
    return this.tenures.map(({ revision }) => revision);
  }

  /** Takes in an entry that the ledger key signed, so its payload is as we write it. */
  apply(entry: LedgerEntry): void {
    const { event, payload } = entry;
    this.lastTick = Math.max(this.lastTick, entry.tick);
    if (event === "model_profile_rotated") {
      const revision = payload.revision as Revision;
      const [profileHash, alignedTick] = [hashOf(revision.profile), revision.profile.alignment_tick];
      this.tenures.push({
        revision,
        profileHash,
        drift: "NONE",
        warnings: 0,
        alignedTick,
        lapseLogged: false,
      });
    } else if (event === "delegation_created") {
      const delegation = payload.delegation as AlignmentDelegation;
      this.delegations.set(delegation.delegation_id, delegation);
      this.roles.set(delegation.delegate, "delegate");
    } else if (event === "delegation_expired") {
      this.delegations.delete(payload.delegation_id as string);
    } else if (event === "deployment_key_certified") {
      this.roles.set((payload.certificate as DeploymentKey).key_id, "deployment");
    } else if (event === "safe_prompt_used") {
      this.markUsed(entry);
    } else if (this.head && payload.profile_hash === this.head.profileHash) {
      applyToHead(this.head, entry);
    }
  }

  markUsed({ payload }: LedgerEntry): void {
    for (const mark of [payload.prompt, payload.consent])
      this.used.set(mark as string, Number(payload.until));
  }

  /** Forgets what has expired by the log's own tick, which never goes back. */
  forgetExpired(): void {
    for (const [mark, until] of this.used) if (until < this.lastTick) this.used.delete(mark);
  }
}

function applyToHead(head: Tenure, entry: LedgerEntry): void {
  const { event, tick, payload } = entry;
  if (event === "alignment_expired") head.lapseLogged = true;
  if (head.lock) return;
  const before = head.drift;
  if (event === "drift_critical") {
    head.drift = "CRITICAL";
    head.lock = { code: payload.code as Fault["code"], reason: payload.reason as string, tick };
  } else if (event === "drift_warning") {
    head.drift = "WARNING";
    head.warnings++;
  } else if (event === "alignment_validated") {
    Object.assign(head, { drift: "NONE", warnings: 0, alignedTick: tick, lapseLogged: false });
  }
  // The registry must hear that a warning has cleared, even if a restart comes between.
  if (head.drift !== before || payload.after_warning === true) head.evidence = hashOf(entry);
}
