import { join } from "node:path";
import { UnavailableError } from "../../core/errors";
import { startStack } from "../stack";
import {
  anchorLogs,
  editDecision,
  forkLog,
  logDecisions,
  proveDecision,
  verifyDecision,
} from "./evidence-scenes";
import { querySubgraph, registerProfile, replaceProfile, revokeSigner } from "./registry-scenes";
import type { DemoStep, Story } from "./story";
import { createVendor, type Vendor } from "./vendors";

export type { DemoStep };

export interface DemoOptions {
  /** Decisions for the first vendor, in any form that `importRecords` takes. Default: made-up ones. */
  file?: string;
  /** Hears of each step as it ends. */
  onStep?: (step: DemoStep, number: number) => void;
  signal?: AbortSignal;
}

/**
 * Plays the whole story on a throw-away local stack. It throws `DEMO_FAILED` if any outcome is not the one told.
 *
 * @example
 * await runDemo({ onStep: ({ title }) => console.log(title) });
 */
export async function runDemo({ file, onStep, signal }: DemoOptions = {}): Promise<DemoStep[]> {
  const steps: DemoStep[] = [];
  const tell = (step: DemoStep): void => {
    steps.push(step);
    onStep?.(step, steps.length);
    if (signal?.aborted) throw new UnavailableError("CANCELLED", "the demo was stopped");
  };
  const stack = await startStack();
  try {
    const create = (model: string): Promise<Vendor> =>
      createVendor(join(stack.dir, "vendors"), model, stack.network);
    const first = file === undefined ? "example-triage" : "your-records";
    const vendors = await Promise.all([
      create(first),
      create("example-lending"),
      create("example-moderation"),
    ]);
    const story: Story = { stack, vendors, signal };
    await registerProfile(story);
    tell(await logDecisions(story, file));
    tell(await anchorLogs(story));
    const proof = await proveDecision(story);
    tell(await verifyDecision(story, proof));
    tell(await editDecision(story, proof));
    tell(await forkLog(story, proof));
    tell(await revokeSigner(story));
    tell(await replaceProfile(story));
    tell(await querySubgraph(story));
    return steps;
  } finally {
    await stack.close();
  }
}
