import { RejectedError, UnavailableError } from "../../core/errors";
import type { TrustClaims } from "./proof";

/** The proofs that have been used, each kept until it expires (KTP §10.3). */
export class SpentProofs {
  private readonly byExpiry = new Map<number, Set<string>>();
  private size = 0;
  /** The latest expiry that was forgotten. A clock that steps back must not revive those proofs. */
  private forgotten = -Infinity;

  constructor(private readonly capacity: number) {}

  /** Throws unless this is the proof's first use. When full, it refuses: it never forgets a live proof. */
  spend({ iss, jti, exp }: TrustClaims, now: number): void {
    const id = `${iss} ${jti}`;
    for (const [expiry, ids] of this.byExpiry) {
      if (expiry * 1_000 > now) {
        if (ids.has(id)) throw new RejectedError("PROOF_REPLAYED", "this proof has been used; get a new one");
        continue;
      }
      this.byExpiry.delete(expiry);
      this.size -= ids.size;
      this.forgotten = Math.max(this.forgotten, expiry);
    }
    if (exp <= this.forgotten)
      throw new RejectedError("PROOF_EXPIRED", "the proof has expired; get a new one");
    if (this.size >= this.capacity) {
      throw new UnavailableError(
        "REPLAY_MEMORY_FULL",
        "too many proofs are in use; try again in a few seconds",
      );
    }
    this.byExpiry.set(exp, (this.byExpiry.get(exp) ?? new Set<string>()).add(id));
    this.size++;
  }
}
