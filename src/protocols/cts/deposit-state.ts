import { existsSync } from "node:fs";
import { z } from "zod";
import { conform } from "../../core/schema";
import { refuseNewer } from "../../core/version";
import { readJson } from "../../io/read-file";
import { writeJson } from "../../io/write-file";
import { ZENODO } from "./zenodo";

/** The `doi` part of a manifest (CTS §4). */
export interface DoiRecord {
  identifier: string;
  url: string;
  platform: string;
  status: string;
  files: string[];
}

const stateSchema = z.object({
  version: z.literal(1),
  origin: z.string(),
  id: z.int().positive(),
  schemaHash: z.string(),
  doi: z.string(),
  published: z.boolean(),
  files: z.array(z.string()),
});

/** How far a deposit has come, kept beside the schema so that it can resume. */
export type DepositState = z.infer<typeof stateSchema>;

export function statePath(schemaPath: string): string {
  return `${schemaPath}.deposit.json`;
}

export async function readState(schemaPath: string): Promise<DepositState | undefined> {
  const path = statePath(schemaPath);
  if (!existsSync(path)) return undefined;
  const value = await readJson(path);
  refuseNewer(value, 1, path);
  return conform(stateSchema, value, path);
}

export function writeState(schemaPath: string, state: DepositState): Promise<void> {
  return writeJson(statePath(schemaPath), state);
}

export function doiOf({ origin, id, doi, published, files }: DepositState): DoiRecord {
  const platform = origin === ZENODO ? "Zenodo (CERN)" : `${origin} (not the permanent Zenodo archive)`;
  return {
    identifier: doi,
    url: `${origin}/records/${id}`,
    platform,
    status: published ? "published" : "reserved",
    files,
  };
}
