import type { Command } from "commander";
import type { UnlockArguments } from "../actions/unlock";

export function register(program: Command): void {
  program
    .command("unlock")
    .helpGroup("Log:")
    .summary("lift the lock that a failed honesty check set")
    .description(
      "Lift the lock that a seed prompt set by failing to pause, with or without a running tml serve. The unlock " +
        "is logged. The seed is then due again, so mend the evaluator first.",
    )
    .requiredOption("--dir <folder>", "the ledger")
    .requiredOption("--operator <name>", "who unlocks; logged in clear, for good")
    .requiredOption("--reason <text>", "why it is safe; logged in clear, for good")
    .addHelpText(
      "after",
      '\nExample:\n  tml unlock --dir ledger --operator safety-team --reason "Rule restored"',
    )
    .action(async (options: UnlockArguments) => {
      const { unlock } = await import("../actions/unlock.js");
      await unlock(options);
    });
}
