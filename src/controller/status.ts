/** Totals since the controller opened. Seed prompts count only under `seeds`. */
export interface Counts {
  permitted: number;
  paused: number;
  refused: number;
  /** Refusals because a gate or the evaluator failed, and requests that could not be logged. */
  errors: number;
  seeds: number;
}

/** Why every request is refused. */
export interface Halt {
  code: "TML_LOG_FAILURE" | "TML_LOCKED" | "TML_UNANCHORED";
  reason: string;
}

export interface ControllerStatus {
  /** Absent while actions may run. */
  halt?: Halt;
  /** Entries in the log. */
  size: number;
  pendingReviews: number;
  /** The age of the oldest batch that no chain holds yet. Absent if there is none, or no limit applies. */
  unanchoredMs?: number;
  counts: Counts;
}
