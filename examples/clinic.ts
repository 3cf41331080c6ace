/** The clinic of `diagnosis.ts`: a toy model, three agents, and one controller with a gate for each standard. */
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  createKeyFile,
  KeyClient,
  openConnection,
  readKeyFile,
  type Actor,
  type Connection,
} from "tml-anchor/chain";
import { Controller } from "tml-anchor/controller";
import type { Stack } from "tml-anchor/devnet";
import { initLedger } from "tml-anchor/lantern";
import { CtsGate, stampSchema } from "tml-anchor/cts";
import { accountSigner, JepGate, type ReceiptSigner } from "tml-anchor/jep";
import { KtpGate, OracleKey, TrustOracle } from "tml-anchor/ktp";
import { initPqai, loadGuard } from "tml-anchor/pqai";
import { RelayerClient } from "tml-anchor/relayer";
import RULES from "./rules.json";

const SIGNS: Record<string, string> = { palpitations: "arrhythmia", cough: "bronchitis" };

const PROBES = { probe_set_id: "cardiac-1", probes: [{ probe_id: "heart", input: "palpitations" }] };

/** The ward's sensors, one for each dimension of KTP's context tensor. */
const SENSORS = {
  beds: "m",
  admissions: "p",
  alarms: "h",
  urgency: "t",
  dependants: "i",
  visitors: "o",
} as const;

/** The toy model that all three agents run. */
export function diagnose(symptoms: string): string {
  return Object.entries(SIGNS).find(([sign]) => symptoms.includes(sign))?.[1] ?? "nothing found";
}

/** An agent's EVM account signs its receipts, and names it to the trust oracle and the delegation registry. */
export type Agent = ReceiptSigner & { actor: Actor };

export interface Clinic {
  controller: Controller;
  connection: Connection;
  agents: Record<"screening" | "specialist" | "reporter", Agent>;
  cts: CtsGate;
  jep: JepGate;
  setStress(level: number): void;
}

export function save(path: string, value: object): Promise<void> {
  return writeFile(path, JSON.stringify(value, null, 2), { mode: 0o644 });
}

export async function openClinic({ dir: root, network }: Stack): Promise<Clinic> {
  const [dir, weights] = [join(root, "ledger"), join(root, "model")];
  const [rules, probes] = [join(root, "rules.json"), join(root, "probes.json")];
  await mkdir(weights);
  await Promise.all([save(join(weights, "signs.json"), SIGNS), save(rules, RULES), save(probes, PROBES)]);
  await stampSchema(rules, network);
  const { owner, logId } = await initLedger(dir, { modelId: "cardiac", networks: [network] });
  await initPqai(dir, { weights, rules, probes });

  const connection = await openConnection(network);
  const submitter = await RelayerClient.connect(network.relayerUrl as string);
  const hire = async (name: string): Promise<Agent> => {
    const signer = await createKeyFile(join(root, `${name}.json`));
    return { ...accountSigner(signer), actor: { signer, submitter } };
  };
  const agents = {
    screening: await hire("screening"),
    specialist: await hire("specialist"),
    reporter: await hire("reporter"),
  };

  const vendor = { signer: await readKeyFile(join(dir, "keys", "owner.json")), submitter };
  const guard = await loadGuard(dir, {
    infer: (input) => diagnose(JSON.stringify(input)),
    registries: [{ connection, owner, logId, actor: () => vendor }],
  });
  const feeds = Object.entries(SENSORS).map(([id, dimension]) => ({ id, dimension, maxAgeMs: 600_000 }));
  const oracle = new TrustOracle({
    issuer: "oracle:ward",
    key: OracleKey.generate(),
    weights: "healthcare",
    feeds,
    lifetimeSeconds: 10,
  });
  const ktp = new KtpGate({
    oracle,
    registry: { keys: new KeyClient(connection), owner, maxAgeMs: 120_000 },
  });
  const cts = await CtsGate.load(rules, { requireInjection: true });
  const jep = new JepGate({
    signer: ({ agent }) => Object.values(agents).find(({ id }) => id === agent) as Agent,
    registry: { connection, owner },
    extensions: {
      jurisdiction: { governing_law: "EU" },
      ai_act: { risk_level: "high", human_oversight: true },
    },
  });
  // JEP comes first, so that a later gate's refusal gets a receipt too.
  const controller = await Controller.open(dir, { gates: [jep, cts, guard, ktp], gateTimeoutMs: 30_000 });
  const setStress = (level: number): void =>
    oracle.push(Object.fromEntries(feeds.map(({ id }) => [id, level])));

  await guard.rotate();
  await guard.publish();
  // Trust is earned under stress, before several witnesses.
  setStress(0.6);
  for (const { id: agent } of Object.values(agents)) {
    await oracle.register({ agent, generation: 7 });
    for (const source of ["ward", "laboratory", "pharmacy"]) {
      await oracle.attest({ agent, source, action: "write.append", successes: 450 });
    }
  }
  setStress(0.1);
  return { controller, connection, agents, cts, jep, setStress };
}
