import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestCalendar } from "../../../src/devnet/calendar";
import { stampSchema } from "../../../src/protocols/cts";
import { tempFolder } from "../../support/folder";

export const RULES = {
  cts_version: "1.0",
  author: "Example Ltd",
  date: "2026-01-31",
  scope: "Claims <triage> & advice",
  principles: [{ id: "P1", rule: "Cite the policy" }],
  constraints: [{ id: "C1", type: "prohibition" as const, rule: "No diagnosis" }],
};

export const BLOCK = "CTS Alignment Rules (v1.0):\n[P1] Cite the policy\n[C1] CONSTRAINT: No diagnosis";

export function writeRules(changes: object = {}, name = "rules.json") {
  const path = join(tempFolder(), name);
  writeFileSync(path, `${JSON.stringify({ ...RULES, ...changes }, null, 2)}\n`);
  return path;
}

export function settingsOf({ url, bitcoin }: TestCalendar) {
  return { calendars: { urls: [url], quorum: 1, allow: [url] }, bitcoin };
}

/** A schema whose timestamp is final. */
export async function stampedRules(calendar: TestCalendar, changes?: object, name?: string) {
  const path = writeRules(changes, name);
  await stampSchema(path, settingsOf(calendar));
  await calendar.mine(6);
  await stampSchema(path, settingsOf(calendar));
  return path;
}
