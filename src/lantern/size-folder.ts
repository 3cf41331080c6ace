import { join } from "node:path";
import { namesIn } from "../io/stored";

const DIGITS = 16;
/** Where a size's digits are cut into folder names. */
const CUTS = [0, 7, 10, 13];

/**
 * Files named by a tree size, a thousand to a folder at most. Finding the one next to a size lists four
 * folders or so, however many files there are.
 */
export class SizeFolder {
  constructor(
    private readonly root: string,
    private readonly extension: string,
  ) {}

  path(size: number): string {
    const digits = padded(size);
    const folders = CUTS.slice(1).map((end, level) => digits.slice(CUTS[level], end));
    return join(this.root, ...folders, `${digits}.${this.extension}`);
  }

  /** The stored sizes above `size`, smallest first. */
  above(size: number): AsyncGenerator<number> {
    return this.walk([], (digits) => digits >= padded(size + 1).slice(0, digits.length), false);
  }

  /** All stored sizes, largest first. */
  descending(): AsyncGenerator<number> {
    return this.walk([], () => true, true);
  }

  private async *walk(
    folders: string[],
    wanted: (digits: string) => boolean,
    reversed: boolean,
  ): AsyncGenerator<number> {
    const leaf = folders.length === CUTS.length - 1;
    const pattern = leaf ? new RegExp(`^\\d{${DIGITS}}\\.${this.extension}$`) : /^\d+$/;
    const names = await namesIn(join(this.root, ...folders), pattern);
    for (const name of reversed ? names.reverse() : names) {
      const digits = leaf ? name.slice(0, DIGITS) : folders.join("") + name;
      if (!wanted(digits)) continue;
      if (leaf) yield Number(digits);
      else yield* this.walk([...folders, name], wanted, reversed);
    }
  }
}

function padded(size: number): string {
  return String(size).padStart(DIGITS, "0");
}

/** The first `count` items. */
export async function take<T>(items: AsyncIterable<T>, count: number): Promise<T[]> {
  const taken: T[] = [];
  for await (const item of items) if (taken.push(item) >= count) break;
  return taken;
}
