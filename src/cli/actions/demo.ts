import { runDemo, type DemoStep } from "../../devnet/demo/demo";
import { checkLines, inline, note, print, report, type OutputOptions } from "../output";
import { stopSignal } from "../stop-signal";

export async function demo(file: string | undefined, flags: OutputOptions): Promise<void> {
  const say = flags.json ? note : print;
  const onStep = ({ title, lines, checks = [] }: DemoStep, number: number): void => {
    const body = [...lines.map(inline), ...checkLines(checks)].map((line) => `   ${line}`);
    say(["", `${number}. ${title}.`, ...body].join("\n"));
  };
  say("Starting local test chains. They stand in for an L2 and for Bitcoin, and are no evidence.");
  const steps = await runDemo({ file, onStep, signal: stopSignal() });
  report(
    flags,
    { testChain: true, steps },
    "",
    "Done. To try it with your own ledger, start with: tml dev --dir dev",
  );
}
