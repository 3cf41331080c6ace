import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

let root: string | undefined;

/** A new empty folder, removed when the test process ends. */
export function tempFolder(): string {
  if (root === undefined) {
    const made = (root = mkdtempSync(join(tmpdir(), "tml-test-")));
    process.on("exit", () => rmSync(made, { recursive: true, force: true }));
  }
  return mkdtempSync(join(root, "t"));
}
