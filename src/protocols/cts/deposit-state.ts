import { z } from "zod";
import { readStored, writeStored } from "../../io/stored";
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

export function readState(schemaPath: string): Promise<DepositState | undefined> {
  return readStored(statePath(schemaPath), stateSchema);
}

export function writeState(schemaPath: string, state: DepositState): Promise<void> {
  return writeStored(statePath(schemaPath), state);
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
