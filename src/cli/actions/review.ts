import { oversee } from "../../controller/oversee";
import type { Review } from "../../controller/review";
import { ReviewQueue } from "../../controller/review-queue";
import { InputError } from "../../core/errors";
import { report, table, warn, type OutputOptions } from "../output";

export interface ReviewArguments extends OutputOptions {
  dir: string;
}

export interface ListArguments extends ReviewArguments {
  after?: number;
  limit: number;
}

export interface ResolveArguments extends ReviewArguments {
  approve?: boolean;
  deny?: boolean;
  reviewer: string;
  reason: string;
}

export async function list(options: ListArguments): Promise<void> {
  const page = await reading(options.dir, (queue) =>
    queue.list({ after: options.after, limit: options.limit }),
  );
  const rows = page.reviews.map((pause) => [
    pause.sequence_id,
    pause.timestamp,
    pause.model_id,
    pause.session_id ?? "",
  ]);
  report(
    options,
    page,
    ...(rows.length > 0 ? table([["SEQUENCE", "PAUSED AT", "MODEL", "SESSION"], ...rows]) : []),
    `${page.pending} awaiting review.${page.next === undefined ? "" : ` For more, add --after ${page.next}.`}`,
  );
}

export async function show(sequenceId: number, options: ReviewArguments): Promise<void> {
  const review = await reading(options.dir, (queue) => queue.get(sequenceId));
  const context = review.erased ? "The context is erased." : JSON.stringify(review.context, null, 2);
  report(options, review, ...table(facts(review)), "", context);
}

export async function resolve(sequenceId: number, options: ResolveArguments): Promise<void> {
  const { dir, approve, deny, reviewer, reason } = options;
  if (!approve && !deny) throw new InputError("BAD_USAGE", "add --approve or --deny");
  const review = await oversee(
    dir,
    (ledger) => ledger.resolve(sequenceId, { decision_state: approve ? 1 : -1, reviewer, reason }),
    { holder: "tml review", onWarning: ({ message }) => warn(message) },
  );
  report(
    options,
    review,
    `Pause ${sequenceId} is ${review.status}, in record ${review.resolution?.record.sequence_id}.`,
  );
}

async function reading<T>(dir: string, read: (queue: ReviewQueue) => T | Promise<T>): Promise<T> {
  const queue = await ReviewQueue.open(dir);
  try {
    return await read(queue);
  } finally {
    queue.close();
  }
}

function facts({ sequence_id, status, record, resolution, release }: Review): (string | number)[][] {
  const rows = [
    ["Pause", `${sequence_id}, at ${record.timestamp}`],
    ["Status", status],
    ["Model", record.model_id],
    ["Session", record.session_id ?? ""],
    ["Input hash", record.input_hash],
  ];
  if (resolution)
    rows.push(["Resolved", `in record ${resolution.record.sequence_id}, at ${resolution.record.timestamp}`]);
  const { reviewer, reason } = resolution?.context ?? {};
  if (typeof reviewer === "string" && typeof reason === "string")
    rows.push(["Reviewer", reviewer], ["Reason", reason]);
  if (release) rows.push(["Released", `in record ${release.sequence_id}, at ${release.timestamp}`]);
  return rows;
}
