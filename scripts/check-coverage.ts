// Fails unless the last `hardhat coverage` covered enough of every contract's lines and branches.
import { readFileSync } from "node:fs";
import { join } from "node:path";

const MINIMUM_PERCENT = 98;
const SUMMARY = join(__dirname, "../coverage/coverage-summary.json");

type Summary = Record<string, Record<"lines" | "branches", { pct: number | "Unknown" }>>;

for (const [file, measures] of Object.entries(JSON.parse(readFileSync(SUMMARY, "utf8")) as Summary)) {
  for (const kind of ["lines", "branches"] as const) {
    const { pct } = measures[kind];
    if (pct !== "Unknown" && pct >= MINIMUM_PERCENT) continue;
    console.error(`${file}: ${pct}% of ${kind} are covered, and ${MINIMUM_PERCENT}% must be.`);
    process.exitCode = 1;
  }
}
