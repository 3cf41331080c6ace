import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { isHash, toHex } from "../core/bytes";
import { at, InputError } from "../core/errors";
import { A_HASH, badField } from "../core/field";
import { isObject } from "../core/json-value";
import { sha256 } from "../core/sha256";
import { checkVersion } from "../core/version";
import { readJson } from "../io/read-file";
import { makeFolder, writeJson } from "../io/write-file";

/** Which key encrypts a draft's context: its session's, its day's, or none. */
export type PrivacyMode = "session" | "daily" | "off";

/** What `ledger.json` holds. */
export interface LedgerSettings {
  /** For drafts that name no model. Default `unspecified`. */
  modelId: string;
  /** For drafts that name no rules. Default: the SHA-256 of `TML-MALF-1.0`. */
  frameworkHash: string;
  /** Default `session`. */
  privacy: PrivacyMode;
}

export const SETTINGS_FILE = "ledger.json";

/** Whether `dir` holds a ledger. A log alone is enough. */
export function isLedger(dir: string): boolean {
  if (existsSync(join(dir, SETTINGS_FILE))) return true;
  const log = join(dir, "log");
  return existsSync(log) && statSync(log).isDirectory() && readdirSync(log).some(isSegmentName);
}

export function isSegmentName(name: string): boolean {
  return name.endsWith(".jsonl") && !name.startsWith(".");
}

export async function readSettings(dir: string): Promise<LedgerSettings> {
  if (!isLedger(dir)) {
    throw new InputError("NOT_A_LEDGER", `${dir} is not a ledger; create one with: tml init --dir ${dir}`);
  }
  const path = join(dir, SETTINGS_FILE);
  if (!existsSync(path)) return withDefaults({});
  const stored = await readJson(path);
  if (!isObject(stored)) return at(path, () => badField("the top level", "an object", stored));
  checkVersion(path, stored.version);
  return at(path, () => withDefaults(stored));
}

export async function createFolder(dir: string, given: Partial<LedgerSettings>): Promise<void> {
  const settings = withDefaults(given);
  if (isLedger(dir)) throw new InputError("LEDGER_EXISTS", `${dir} already holds a ledger`);
  await makeFolder(join(dir, "log"));
  await writeJson(join(dir, SETTINGS_FILE), { version: 1, ...settings }, { exclusive: true });
}

function withDefaults(given: { [Name in keyof LedgerSettings]?: unknown }): LedgerSettings {
  const {
    modelId = "unspecified",
    frameworkHash = toHex(sha256("TML-MALF-1.0")),
    privacy = "session",
  } = given;
  if (typeof modelId !== "string" || modelId === "") badField("modelId", "the model's name", modelId);
  if (!isHash(frameworkHash)) badField("frameworkHash", A_HASH, frameworkHash);
  if (privacy !== "session" && privacy !== "daily" && privacy !== "off") {
    badField("privacy", '"session", "daily" or "off"', privacy);
  }
  return { modelId, frameworkHash, privacy };
}
