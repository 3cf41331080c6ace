import fc from "fast-check";

/** Seeded damage to `original`: bytes changed, dropped, repeated or inserted, or the end cut off. */
export function mutate(original: Uint8Array, { seed, count }: { seed: number; count: number }): Buffer[] {
  const edit = fc.tuple(fc.nat(4), fc.nat(original.length - 1), fc.nat(255));
  const plans = fc.sample(fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 })), {
    seed,
    numRuns: count,
  });
  return plans.map((plan) =>
    plan.reduce((bytes: Buffer, [kind, at, byte]) => {
      const before = bytes.subarray(0, at);
      const rest = [
        [Buffer.of(byte), bytes.subarray(at + 1)],
        [bytes.subarray(at + 1 + (byte % 8))],
        [bytes.subarray(at, at + byte), bytes.subarray(at)],
        [Buffer.of(byte), bytes.subarray(at)],
        [],
      ][kind]!;
      return Buffer.concat([before, ...rest]);
    }, Buffer.from(original)),
  );
}
