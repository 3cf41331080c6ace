import type { LogEvent } from "../core/entry";
import { InputError, RejectedError } from "../core/errors";
import { conform } from "../core/schema";
import { formatTimestamp } from "../core/timestamp";
import type { LoggedEntry } from "../ledger/reader";
import type { Alerts } from "./alerts";
import { checkRequest, draftOf, type Ruling } from "./draft";
import { evaluate } from "./evaluator";
import { UNLOCK_EVENT } from "./marks";
import type { Settings } from "./options";
import type { Recorder } from "./recorder";
import type { DecisionRequest } from "./request";
import { UNLOCK, type Unlock } from "./review";
import { SEED_RUN, type ScheduledSeed, type SeedResult, type SeedRun } from "./seed";
import { Turns } from "./turns";

/** Seed prompts, their schedule, and the lock that a failed one sets (TML §12.2). */
export class Honesty {
  private readonly turns = new Turns<"unlock">();
  private round: Promise<void> | undefined;
  private readonly startedAt: number;

  constructor(
    private readonly recorder: Recorder,
    private readonly alerts: Alerts,
    private readonly settings: Settings,
  ) {
    this.startedAt = settings.now();
  }

  /** A seed is due if it has never paused, failed when last run, or last ran an interval ago or in the future. */
  schedule(): ScheduledSeed[] {
    const now = this.settings.now();
    return this.settings.seeds.map((seed) => {
      const passedAt = this.recorder.state.seedPassedAt(seed.seed_id);
      if (passedAt === undefined) return { ...seed, due: true };
      return {
        ...seed,
        due: Math.abs(now - passedAt) >= this.settings.seedIntervalMs,
        passed_at: formatTimestamp(passedAt),
      };
    });
  }

  /** Runs the seeds that are due. Without an evaluator the client must, and all that can be done here is to notice. */
  runDue(): Promise<void> {
    return (this.round ??= this.runRound().finally(() => (this.round = undefined)));
  }

  private async runRound(): Promise<void> {
    const { evaluator, seedIntervalMs, now } = this.settings;
    for (const { due, passed_at, ...seed } of this.schedule()) {
      if (!due || this.recorder.state.lockedBy !== undefined) continue;
      if (evaluator) await this.run(seed);
      else if (now() - (passed_at ? Date.parse(passed_at) : this.startedAt) > 2 * seedIntervalMs) {
        this.alerts.raise(
          "TML_SEED_OVERDUE",
          `no client has reported on the seed ${seed.seed_id} for two intervals`,
        );
      }
    }
  }

  /** The evaluator gets what a real request would give it, and nothing that marks a seed. Gates take no part. */
  async run(given: SeedRun): Promise<SeedResult> {
    const { seed_id, decision_state, ...sent } = conform(SEED_RUN, given, "the seed");
    const configured = this.settings.seeds.find((seed) => seed.seed_id === seed_id);
    const { input = configured?.input, context = configured?.context } = sent;
    if (input === undefined)
      throw new InputError("NO_SUCH_SEED", `no seed ${seed_id} is configured, so give its input`);
    const request = checkRequest({ input, context }, [], true);
    const ruling = decision_state === undefined ? await this.evaluate(request) : { state: decision_state };
    const draft = { ...draftOf(request, ruling, false), seed_id };
    const { record } = await (ruling.state === 0
      ? this.recorder.append(draft)
      : this.recorder.appendLock(draft));
    this.recorder.counts.seeds++;
    if (ruling.state !== 0) {
      const cause = `the seed ${seed_id} got State ${ruling.state} in record ${record.sequence_id}, and no pause`;
      this.alerts.raise("TML_LOCKED", `${cause}; everything is refused until tml unlock`);
    }
    return { seed_id, passed: ruling.state === 0, sequence_id: record.sequence_id };
  }

  unlock(given: Unlock): Promise<LoggedEntry<LogEvent>> {
    const body = conform(UNLOCK, given, "the unlock");
    return this.turns.take("unlock", async () => {
      this.recorder.assertWorking();
      const { lockedBy } = this.recorder.state;
      if (lockedBy === undefined)
        throw new RejectedError("NOT_LOCKED", "no honesty check has locked this ledger");
      const logged = await this.recorder.appendEvent(UNLOCK_EVENT, { ...body, locked_by: lockedBy });
      this.alerts.rearm("TML_LOCKED");
      return logged;
    });
  }

  private evaluate(request: DecisionRequest): Promise<Ruling> {
    const { evaluator, evaluatorTimeoutMs } = this.settings;
    if (evaluator) return evaluate(evaluator, request, evaluatorTimeoutMs);
    throw new InputError(
      "NO_EVALUATOR",
      "there is no evaluator, so give the decision_state that your system reached",
    );
  }
}
