import { toHex } from "../core/bytes";
import { messageOf } from "../core/errors";
import { decodeOts } from "../ots/codec";
import type { OtsFile } from "../ots/timestamp";
import { verifyTimestamp } from "../ots/verify";
import type { Sources } from "./sources";
import { finding, type Findings } from "./verdict";

/** Checks that `ots`, a `.ots` file as bytes or in base64, leads from `root` to a final Bitcoin block. */
export async function checkTimestamp(
  stamp: { root: string; ots?: string | Uint8Array } | undefined,
  { headers }: Sources,
): Promise<Findings> {
  if (stamp?.ots === undefined) return finding("bitcoin", "pending", "the proof has no timestamp yet");
  let file: OtsFile;
  try {
    const { ots } = stamp;
    file = decodeOts(
      typeof ots === "string" ? Uint8Array.from(atob(ots), (byte) => byte.charCodeAt(0)) : ots,
    );
  } catch (error) {
    return finding("bitcoin", "invalid", `the timestamp is damaged: ${messageOf(error)}`);
  }
  if (file.hash !== "sha256" || toHex(file.timestamp.message) !== stamp.root) {
    return finding("bitcoin", "invalid", "the timestamp is of another root");
  }
  const { block, ...check } = await verifyTimestamp(file.timestamp, headers);
  return { checks: [check], bitcoin: block };
}
