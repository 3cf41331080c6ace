import { fromHex } from "../../core/bytes";
import type { SignedCheckpoint } from "../../core/checkpoint";
import { treeHead } from "../intake/judge";
import type { LogHead } from "../node";
import type { Db } from "../store/tables";
import { composeProof, type Link } from "./compose-proof";

/** The proof from a log's head on chain to `latest`, or nothing if the stored proofs do not connect them. */
export async function proofFromHead(
  db: Db,
  head: LogHead | null,
  latest: SignedCheckpoint,
): Promise<Uint8Array[] | undefined> {
  if (!head) return [];
  const rows = await db
    .selectFrom("checkpoints")
    .select(["size", "root", "from_size", "from_root", "proof"])
    .where("log_id", "=", latest.logId)
    .where("size", ">", head.size)
    .where("size", "<=", latest.size)
    .orderBy("size")
    .execute();
  // For each tree that can be reached from the head, the last step of a way there.
  const steps = new Map<string, (typeof rows)[number] | undefined>([
    [`${head.size} ${head.root}`, undefined],
  ]);
  for (const row of rows) {
    if (steps.has(`${row.from_size} ${row.from_root}`)) steps.set(`${row.size} ${row.root}`, row);
  }
  const links: Link[] = [];
  for (
    let step = steps.get(`${latest.size} ${latest.root}`);
    step;
    step = steps.get(`${step.from_size} ${step.from_root}`)
  ) {
    const proof = (step.proof.match(/.{64}/g) ?? []).map(fromHex);
    links.push({ older: treeHead({ size: step.from_size, root: step.from_root }), size: step.size, proof });
  }
  const [first, ...rest] = links.reverse();
  return first && composeProof([first, ...rest]);
}
