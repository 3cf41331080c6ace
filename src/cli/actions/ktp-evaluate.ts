import { readJson, sourceName } from "../../io/read-file";
import { evaluateTrust, type Situation } from "../../protocols/ktp/score";
import { EXIT, report, table, type OutputOptions } from "../output";

export async function evaluate(path: string, flags: OutputOptions): Promise<void> {
  const situation = (await readJson(path, { maxBytes: 1024 * 1024 })) as unknown as Situation;
  const result = evaluateTrust(situation, sourceName(path));
  const rows = [
    ["Risk factor (R)", result.r],
    ["Trust (E)", `${result.e_trust} (${result.tier})`],
    ["Action risk (A)", situation.action_risk],
  ];
  report(flags, result, result.allowed ? "Allowed" : `Denied: ${result.veto}`, ...table(rows));
  if (!result.allowed) process.exitCode = EXIT.rejected;
}
