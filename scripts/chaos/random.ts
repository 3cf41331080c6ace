import { sha256 } from "../../src/core/sha256";

/** Gives whole numbers from `least` to `most`. */
export type Random = (least: number, most: number) => number;

/** Each part of a run draws from a stream of its own, so that its choices do not depend on the others' timing. */
export function randomStream(seed: number, part: string): Random {
  let draws = 0;
  return (least, most) =>
    least + (Buffer.from(sha256(`${seed} ${part} ${draws++}`)).readUInt32BE() % (most - least + 1));
}
