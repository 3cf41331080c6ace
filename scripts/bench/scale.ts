/** What a large ledger costs to write, open, prove from and audit. */
import { spawnSync } from "node:child_process";
import { fsyncSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { withFile } from "../../src/ledger/disk";
import { tempFolder } from "../../test/support/folder";
import { isolated } from "./isolate";
import type * as steps from "./scale-steps";

type Proving = Awaited<ReturnType<typeof steps.prove>>;

export interface ScaleFigures {
  records: number;
  bytes: number;
  write: steps.Step;
  warm: Proving;
  /** With the ledger's files dropped from the page cache. Absent where the system cannot do that. */
  cold?: Proving;
  audit: steps.Step;
}

const { write, prove, audit } = isolated<typeof steps>("scale-steps");

export async function measureScale(sizes: number[]): Promise<ScaleFigures[]> {
  const figures: ScaleFigures[] = [];
  for (const size of sizes) {
    const dir = tempFolder();
    const { root, records, bytes, ...written } = await write(dir, size);
    const claim = { root, records };
    const [audited, warm] = [await audit(dir, claim), await prove(dir, claim)];
    const cold = evict(dir) ? await prove(dir, claim) : undefined;
    figures.push({ records, bytes, write: written, warm, cold, audit: audited });
    rmSync(dir, { recursive: true });
  }
  return figures;
}

/** Node has no `posix_fadvise`, and GNU `dd` does. It drops only pages that are on disk already. */
function evict(dir: string): boolean {
  const files = ["log", "cache"].flatMap((folder) =>
    readdirSync(join(dir, folder)).map((name) => join(dir, folder, name)),
  );
  return files.every((file) => {
    withFile(file, "r+", fsyncSync);
    return spawnSync("dd", [`if=${file}`, "iflag=nocache", "count=0"]).status === 0;
  });
}
