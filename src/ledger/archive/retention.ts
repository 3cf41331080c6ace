import { manifestKey, objectKey, type Manifest } from "./manifest";
import type { ArchiveStore } from "./store";

/** TML §10.1: the longer of 7 years and the model's life plus 3. A model with no end date lives until now. */
export function retention(now: number, modelRetires: number = now): { retainUntil: Date; atLeast: Date } {
  const atLeast = yearsAfter(modelRetires, 3);
  const sevenYears = yearsAfter(now, 7);
  return { retainUntil: sevenYears > atLeast ? sevenYears : atLeast, atLeast };
}

/** Extends the objects of each earlier run that the model has outlived, and gives those runs' numbers. */
export async function extendEarlierRuns(
  store: ArchiveStore,
  manifests: Manifest[],
  { retainUntil, atLeast }: ReturnType<typeof retention>,
): Promise<number[]> {
  const keptUntil = new Map<number, string>();
  manifests.forEach(({ retainUntil: until, extended }, place) => {
    for (const number of [place + 1, ...extended]) keptUntil.set(number, until);
  });
  const due = [...keptUntil].filter(([, until]) => new Date(until) < atLeast).map(([number]) => number);
  for (const number of due) {
    for (const { path, sha256 } of manifests[number - 1]?.files ?? []) {
      if (sha256 !== null) await store.extend?.(objectKey(path, sha256), retainUntil);
    }
    await store.extend?.(manifestKey(number), retainUntil);
  }
  return due;
}

/** Rounded up to a whole second, since some stores keep no less. */
function yearsAfter(time: number, years: number): Date {
  const date = new Date(Math.ceil(time / 1000) * 1000);
  date.setUTCFullYear(date.getUTCFullYear() + years);
  return date;
}
