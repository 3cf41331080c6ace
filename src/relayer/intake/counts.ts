import type { LogHead } from "../node";

const EMPTY = { size: 0, batch: 0, records: 0, pauses: 0 };

/** The contract's rule: each new batch has a seal and another entry, and each new pause is a new record. */
export function countsFit(older: LogHead | null, newer: LogHead): boolean {
  const grown = (field: keyof typeof EMPTY): number => newer[field] - (older ?? EMPTY)[field];
  const [entries, seals, records, pauses] = [
    grown("size"),
    grown("batch"),
    grown("records"),
    grown("pauses"),
  ];
  return (
    newer.size < 2 ** 40 &&
    seals >= 1 &&
    2 * seals <= entries &&
    seals + records <= entries &&
    pauses >= 0 &&
    pauses <= records
  );
}
