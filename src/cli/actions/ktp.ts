import { setTimeout as sleep } from "node:timers/promises";
import { Alerts } from "../../controller/alerts";
import { InputError, messageOf } from "../../core/errors";
import { readSecret } from "../../io/secret";
import { LedgerReader } from "../../ledger/reader";
import { OracleClient } from "../../protocols/ktp/client";
import { SCORE_EVENT } from "../../protocols/ktp/geometry";
import { OracleKey } from "../../protocols/ktp/keys";
import { TrustOracle } from "../../protocols/ktp/oracle";
import { readOracleSettings } from "../../protocols/ktp/oracle-settings";
import { recomputeScore } from "../../protocols/ktp/recompute";
import { serveOracle, validateAccess } from "../../protocols/ktp/serve";
import { checkLines, exitWith, inline, report, type OutputOptions } from "../output";
import { stopped, stopSignal } from "../stop-signal";
import { asWriter } from "./writer";

export type OracleFlags = OutputOptions & {
  dir: string;
  config: string;
  key: string;
  host: string;
  port: number;
};
export type RecomputeFlags = OutputOptions & {
  dir: string;
  seq?: number;
  index?: number;
  oracleDir?: string[];
};

const CATCH_UP_MS = 1_000;

export async function keygen(path: string, flags: OutputOptions): Promise<void> {
  const key = OracleKey.generate();
  await key.save(path);
  const { kid, publicJwk: jwk } = key;
  report(
    flags,
    { path, kid, jwk },
    `Wrote ${inline(path)}`,
    `Key id: ${kid}`,
    `Public key: ${JSON.stringify(jwk)}`,
  );
}

export async function runOracle(flags: OracleFlags): Promise<void> {
  const { dir, host, port } = flags;
  const signal = stopSignal();
  const [token, operatorToken] = [
    await readSecret("TML_KTP_TOKEN"),
    await readSecret("TML_KTP_OPERATOR_TOKEN"),
  ];
  const access = { host, port, token, operatorToken };
  validateAccess(access);
  const settings = await readOracleSettings(flags.config);
  const oracle = new TrustOracle({ ...settings, key: await OracleKey.load(flags.key) });
  const alerts = new Alerts({ webhookUrl: await readSecret("TML_WEBHOOK_URL") }, Date.now);
  const primary =
    settings.primary &&
    new OracleClient(settings.primary.url, {
      token: await readSecret("TML_KTP_PRIMARY_TOKEN"),
      timeoutMs: 5_000,
    });
  const alertAs = (code: string) => (error: unknown) => alerts.raise(code, messageOf(error));
  await asWriter(dir, "ktp oracle", async (ledger) => {
    oracle.open({ ledger, alert: alerts.raise });
    ledger.onFailure(alertAs("TML_LOG_FAILURE"));
    const server = await serveOracle(oracle, { ...access, onError: alertAs("KTP_ORACLE_FAULT") });
    report(flags, { url: server.url, ...oracle.identity }, `Serving ${settings.issuer} at ${server.url}`);
    while (primary && !signal.aborted) {
      await oracle.catchUp(primary).catch(alertAs("KTP_HISTORY_BEHIND"));
      await sleep(CATCH_UP_MS);
    }
    await stopped(signal);
    await server.close();
  });
  await alerts.drain();
}

export async function recompute(flags: RecomputeFlags): Promise<void> {
  const reader = await LedgerReader.open(flags.dir);
  const oracles = await Promise.all((flags.oracleDir ?? []).map((dir) => LedgerReader.open(dir)));
  const result = recomputeScore(reader, indexOf(reader, flags), oracles);
  const figures = result.scores.map(
    ({ agent, e_base, r, e_trust, tier }) =>
      `${agent}: E_base ${e_base}, R ${r}, E_trust ${e_trust} (${tier})`,
  );
  report(flags, result, ...figures, ...checkLines(result.checks));
  exitWith(result.status);
}

function indexOf(reader: LedgerReader, { dir, seq, index }: RecomputeFlags): number {
  if (seq !== undefined && index !== undefined)
    throw new InputError("BAD_USAGE", "give --seq or --index, not both");
  const found = index ?? (seq === undefined ? reader.lastEvent(SCORE_EVENT) : reader.record(seq))?.index;
  if (found !== undefined) return found;
  throw new InputError(
    "NO_SUCH_ENTRY",
    `${dir} holds no ${seq === undefined ? "KTP score" : `record ${seq}`}`,
  );
}
