import type { Command } from "commander";
import type { OutputOptions } from "../output";

export function register(program: Command): void {
  program
    .command("demo")
    .helpGroup("Try it:")
    .summary("see the whole story on throw-away test chains")
    .description(
      "Log decisions from three vendors, anchor them, and verify one on both chains. Then see an edited " +
        "record, a forked log and a revoked key refused, a profile rotated, and the subgraph queried. " +
        "It runs on loopback and leaves nothing behind.",
    )
    .argument("[file]", "your own decisions, as tml append takes them (default: made-up ones)")
    .addHelpText("after", "\nExample:\n  tml demo decisions.jsonl")
    .action(async (file: string | undefined, flags: OutputOptions) => {
      const { demo } = await import("../actions/demo.js");
      await demo(file, flags);
    });
}
