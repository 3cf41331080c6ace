import { cpSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Alert } from "../../src/controller/alerts";
import { Controller } from "../../src/controller/controller";
import type { ControllerOptions } from "../../src/controller/options";
import { Ledger } from "../../src/ledger/ledger";
import { tempFolder } from "./folder";

export const PERMIT = { input: "hello", decision_state: 1 } as const;
export const PAUSE = {
  input: "a private prompt",
  session_id: "patient-7",
  decision_state: 0 as const,
  context: { risk_score: 0.6, uncertainty_vectors: ["Consent unclear"], human_rights_flag: [] },
};
export const APPROVE = { decision_state: 1, reviewer: "duty-doctor", reason: "Consent is on file" } as const;
export const DENY = { ...APPROVE, decision_state: -1 } as const;

export async function emptyLedger() {
  const dir = join(tempFolder(), "ledger");
  await (await Ledger.create(dir, { modelId: "test-model" })).close();
  return dir;
}

/** Gives the suite a way to open controllers, with their alerts collected, and closes them after each test. */
export function useControllers() {
  const opened: Controller[] = [];
  afterEach(() => Promise.all(opened.splice(0).map((controller) => controller.close())));
  return async (options: ControllerOptions = {}, folder?: string) => {
    const dir = folder ?? (await emptyLedger());
    const alerts: Alert[] = [];
    const printed: string[] = [];
    const controller = await Controller.open(dir, {
      onAlert: (alert) => alerts.push(alert),
      stderr: { write: (text) => printed.push(text) },
      ...options,
    });
    opened.push(controller);
    return { controller, dir, printed, alerts, codes: () => alerts.map(({ code }) => code) };
  };
}

/** A running ledger's folder as a crash at this moment would leave it. */
export function crashCopy(dir: string) {
  const copy = join(tempFolder(), "ledger");
  cpSync(dir, copy, { recursive: true, filter: (path) => !path.endsWith("-shm") });
  return copy;
}

/** The bytes of every file under `dir`. */
export function everyFile(dir: string) {
  const paths = readdirSync(dir, { recursive: true, encoding: "utf8" }).map((name) => join(dir, name));
  return paths
    .filter((path) => statSync(path).isFile())
    .map((path) => readFileSync(path, "latin1"))
    .join("\n");
}

export function mustNotRun(): never {
  throw new Error("the action ran");
}
