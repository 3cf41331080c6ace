import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { z, type ZodType } from "zod";
import { bytes32Schema } from "../../../chain/values";
import { InputError } from "../../../core/errors";
import { conform } from "../../../core/schema";
import { refuseNewer } from "../../../core/version";
import { readJson } from "../../../io/read-file";
import { readStored } from "../../../io/stored";
import { nameSchema, objectSchema } from "../artefacts/encoding";
import type { KeyRole } from "../artefacts/key";
import { subjectsSchema, trustSchema, type Trust } from "../artefacts/trust";
import { tuningFields } from "../guard/options";
import { declaredFields } from "../model/description";

const path = z.string().min(1);

const urlSchema = z
  .url({ protocol: /^https?$/, error: "expected an http(s) URL", abort: true })
  .refine(
    (url) => !new URL(url).username && !new URL(url).password,
    "the file is public, so the URL may hold no login",
  );

export const settingsSchema = z.strictObject({
  version: z.literal(1),
  model: z.strictObject({ ...declaredFields, probes: path, tolerance: path.optional() }),
  endpoint: z.strictObject({ url: urlSchema, model: nameSchema, decoding: objectSchema }).optional(),
  attester: z.strictObject({ runtime: path, pidFile: path, memoryFolder: path }).partial().optional(),
  tickUrl: urlSchema.optional(),
  /** Who writes to the registry, if not the ledger's owner, and who pays, if not the relayer. */
  registry: z.strictObject({ key: path, delegation: bytes32Schema, payer: path }).partial().optional(),
  ...tuningFields,
});

export type FolderSettings = z.infer<typeof settingsSchema>;

export function settingsPath(dir: string): string {
  return join(dir, "pqai", "settings.json");
}

/** The one file of `pqai/` that is handed to others and archived. */
export function trustPath(dir: string): string {
  return join(dir, "pqai", "trust.json");
}

/** Apart from the trust file, since it names people. */
export function subjectsPath(dir: string): string {
  return join(dir, "pqai", "subjects.json");
}

/** Under `keys/`, which is never archived. */
export function keyPath(dir: string, role: KeyRole | "salt"): string {
  return join(dir, "keys", "pqai", `${role}.json`);
}

/** A path of the settings file, which counts from that file's folder. */
export function settingPath(dir: string, path: string): string {
  return resolve(dirname(settingsPath(dir)), path);
}

/** Whether a ledger is under PQAI. A restored one has only its trust file, and must not run unguarded. */
export function usesPqai(dir: string): boolean {
  return [settingsPath(dir), trustPath(dir)].some((path) => existsSync(path));
}

function requireFile(dir: string, path: string): string {
  if (existsSync(path)) return path;
  throw new InputError("NO_PQAI", `${path} is missing; run tml pqai init on ${dir}, or put a backup there`);
}

export function readFolderSettings(dir: string): Promise<FolderSettings> {
  return readChecked(requireFile(dir, settingsPath(dir)), settingsSchema);
}

const trustFileSchema = z.looseObject({
  version: z.literal(1),
  subjects: z.never("others read this file, so list subjects in subjects.json").optional(),
});

/** Reads a trust file, such as a ledger's `pqai/trust.json`. It holds public keys, and names nobody. */
export async function readTrust(path: string): Promise<Trust> {
  return conform(trustSchema, await readChecked(path, trustFileSchema), path);
}

export async function readChecked<T>(path: string, schema: ZodType<T>): Promise<T> {
  const value = await readJson(path);
  refuseNewer(value, 1, path);
  return conform(schema, value, path);
}

/** A ledger's trust file, with the subjects who may give consent. */
export async function readLedgerTrust(dir: string): Promise<Trust> {
  const trust = await readTrust(requireFile(dir, trustPath(dir)));
  const listed = await readStored(subjectsPath(dir), z.object({ subjects: subjectsSchema }));
  return { ...trust, ...listed };
}
