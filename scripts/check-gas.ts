// Measures gas on Hardhat's in-process chain. Fails if a figure misses its target or differs from the
// committed table; `--update` writes the table anew. Run `hardhat compile` first.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { measureGas, type GasRow } from "../test/contracts/support/gas";

const TABLE = join(__dirname, "../contracts/gas-table.json");

async function main(): Promise<string[]> {
  const measured = await measureGas();
  console.table(measured);
  if (process.argv.includes("--update")) writeFileSync(TABLE, `${JSON.stringify(measured, null, 2)}\n`);

  const committed = JSON.parse(readFileSync(TABLE, "utf8")) as Record<string, GasRow>;
  const changed = Object.keys({ ...committed, ...measured })
    .filter((name) => JSON.stringify(committed[name]) !== JSON.stringify(measured[name]))
    .map(
      (name) =>
        `${name}: ${committed[name]?.gas ?? "no"} gas in the table, ${measured[name]?.gas ?? "no"} gas now. ` +
        "If that is meant, run this with --update.",
    );
  const missed = Object.entries(measured)
    .filter(([, { gas, target }]) => gas > (target ?? Infinity))
    .map(([name, { gas, target }]) => `${name}: ${gas} gas is over the target of ${target}.`);
  return [...missed, ...changed];
}

void main().then((faults) => {
  for (const fault of faults) console.error(fault);
  process.exitCode = faults.length === 0 ? 0 : 1;
});
