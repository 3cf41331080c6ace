import { z } from "zod";
import type { DriftState } from "../artefacts/attestation";
import { hashOf, nameSchema } from "../artefacts/encoding";
import { hashAtTickOf, type Fingerprint } from "./fingerprint";

export const toleranceSchema = z.strictObject({
  /** Differences that count as none. */
  ignore: z.array(z.enum(["case", "whitespace"])).optional(),
  /** How far apart the decimal numbers in two answers may be, and count as equal. */
  number_epsilon: z.number().nonnegative().optional(),
  /** Up to this many changed answers are a WARNING. More are CRITICAL. Default 0. */
  max_changed_probes: z.int().nonnegative().optional(),
  /** Probes, such as refusals, whose answers must stay the same to the byte. */
  exact_probes: z.array(nameSchema).optional(),
});

/** What TOLERANT mode lets pass (PQAI §5.8). */
export type ToleranceProfile = z.infer<typeof toleranceSchema>;

export interface Comparison {
  drift: DriftState;
  /** The probes whose answers differ by more than is ignored. */
  changed: string[];
}

/** Classifies the drift between two fingerprints of one probe set. Without `tolerance` the mode is STRICT. */
export function compareFingerprints(
  reference: Fingerprint,
  fresh: Fingerprint,
  tolerance?: ToleranceProfile,
): Comparison {
  if (hashAtTickOf(reference, fresh) === hashOf(reference)) return { drift: "NONE", changed: [] };
  const exact = (id: string): boolean => !tolerance || (tolerance.exact_probes?.includes(id) ?? false);
  const changed = reference.probes
    .filter(({ probe_id, output }, index) => {
      const answer = fresh.probes[index]?.output;
      return answer === undefined || !isAlike(output, answer, exact(probe_id) ? {} : tolerance);
    })
    .map(({ probe_id }) => probe_id);
  const within =
    tolerance &&
    questionsOf(reference) === questionsOf(fresh) &&
    changed.length <= (tolerance.max_changed_probes ?? 0) &&
    !changed.some(exact);
  return { drift: !within ? "CRITICAL" : changed.length > 0 ? "WARNING" : "NONE", changed };
}

function questionsOf({ probes }: Fingerprint): string {
  return hashOf(probes.map(({ probe_id, input }) => [probe_id, input]));
}

/** Longer runs of digits stay text, since a double would round their difference away. */
const MAX_NUMBER_LENGTH = 15;

function isAlike(a: string, b: string, { ignore = [], number_epsilon }: ToleranceProfile = {}): boolean {
  const [left = [], right = []] = [a, b].map((text) => {
    const cased = ignore.includes("case") ? text.toLowerCase() : text;
    const spaced = ignore.includes("whitespace") ? cased.replace(/\s+/g, " ").trim() : cased;
    // Splitting on a group leaves the numbers at the odd places.
    return spaced.split(/(-?\d+(?:\.\d+)?)/);
  });
  const isNear = (x: string, y = ""): boolean =>
    number_epsilon !== undefined &&
    Math.max(x.length, y.length) <= MAX_NUMBER_LENGTH &&
    Math.abs(Number(x) - Number(y)) <= number_epsilon;
  return (
    left.length === right.length &&
    left.every((part, at) => part === right[at] || (at % 2 === 1 && isNear(part, right[at])))
  );
}
