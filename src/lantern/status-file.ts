import { join } from "node:path";
import { z } from "zod";
import { bytes32Schema } from "../chain/values";
import { TmlError } from "../core/errors";
import { readStored, writeStored } from "../io/stored";
import { countSchema } from "./anchor-store";

const networkSchema = z.object({
  chainId: countSchema,
  acknowledgedSize: countSchema,
  anchoredSize: countSchema,
  finalSize: countSchema,
  timestampCursor: countSchema,
  problems: z.array(z.object({ code: z.string(), message: z.string() })),
});

const schema = z.object({
  logId: bytes32Schema,
  anchoredSize: countSchema,
  updatedAt: z.string(),
  networks: z.array(networkSchema),
});

/** `anchors/status.json`: how far the lantern had come when that last changed. It can be rebuilt. */
export type StatusFile = z.infer<typeof schema>;
export type NetworkProgress = z.infer<typeof networkSchema>;

export function statusPath(dir: string): string {
  return join(dir, "anchors", "status.json");
}

export function readStatusFile(dir: string): Promise<StatusFile | undefined> {
  return readStored(statusPath(dir), schema).catch((error: unknown) => {
    // A damaged copy of what can be found out again must not stop the anchoring.
    if (error instanceof TmlError && error.code !== "NEWER_VERSION") return undefined;
    throw error;
  });
}

export function writeStatusFile(dir: string, status: StatusFile): Promise<void> {
  return writeStored(statusPath(dir), status);
}
