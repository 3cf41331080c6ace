/** `npm run bench`: measures the built package beside its baselines. The method is in docs/performance.md. */
import { existsSync } from "node:fs";
import { cpus, loadavg, release, tmpdir, totalmem, type } from "node:os";
import { Argument, Command } from "commander";
import { BUILT } from "./isolate";
import { PARTS, type Figures, type Part } from "./parts";
import { print } from "./print";
import { rounded, timed } from "./statistics";
import { headlines, targetsOf } from "./targets";

const ALL = Object.keys(PARTS) as Part[];
const QUICK: Part[] = ["latency", "throughput", "gas", "jep"];

async function bench(chosen: Part[], { quick = false, json = false }): Promise<void> {
  if (!existsSync(BUILT)) throw new Error("there is nothing to measure yet; run npm run build");
  const machine = {
    processors: `${cpus().length} x ${cpus()[0]?.model}`,
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    system: `${type()} ${release()}`,
    node: process.version,
    folder: tmpdir(),
    loadAtStart: rounded(loadavg()[0] ?? 0),
  };
  const figures: Figures = {};
  for (const part of chosen.length > 0 ? chosen : quick ? QUICK : ALL) {
    const [result, ms] = await timed<unknown>(() => PARTS[part](quick));
    Object.assign(figures, { [part]: result });
    console.error(`${part}: measured and checked in ${(ms / 1_000).toFixed(1)} s`);
  }
  const targets = targetsOf(figures);
  if (json)
    return console.log(
      JSON.stringify({ ...headlines(figures), quick, machine, ...figures, targets }, null, 2),
    );
  console.log(machine);
  print(figures, targets);
}

new Command("npm run bench --")
  .description("Exits 1 if a check of the work fails. A missed target is only reported, since times vary.")
  .addArgument(
    new Argument("[parts...]", "default: all, or with --quick only latency, throughput, gas and jep").choices(
      ALL,
    ),
  )
  .option("--quick", "small sizes, in under 45 s; the full run takes minutes and 5 GB in TMPDIR")
  .option("--json", "print one JSON value")
  .action(bench)
  .parseAsync()
  .catch((error: unknown) => {
    console.error(error instanceof Error ? error.message : error);
    process.exitCode = 1;
  });
