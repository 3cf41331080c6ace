import { Ledger } from "../../src/ledger/ledger";
import { EnforcementPoint, type EnforcementOptions } from "../../src/protocols/ktp/enforcement";
import { OracleKey } from "../../src/protocols/ktp/keys";
import { TrustOracle, type OracleOptions } from "../../src/protocols/ktp/oracle";
import { DIMENSIONS, eachDimension } from "../../src/protocols/ktp/score";
import { emptyLedger } from "./controller";

export const AGENT = "agent:triage";
export const OWNER = "0x1111111111111111111111111111111111111111";
export const READ = { agent: AGENT, action: "read.public", resource: "notes/1" };
export const WRITE = { ...READ, action: "write.modify" };
export const LABEL = {
  constraint_type: "tk_label",
  constraint_id: "TK-NC-001",
  authority: "https://labels.example/nc",
} as const;
export const FEEDS = DIMENSIONS.map((id) => ({ id, dimension: id }));
export const SETTINGS = { issuer: "oracle:a", weights: "cloud", feeds: FEEDS } as const;

/** The same value in every dimension, which is then the risk factor too. */
export const level = (value: number) => eachDimension(() => value);

/** Earns a base trust of 70 under stress, and then lets the stress pass. */
export async function season(oracle: TrustOracle) {
  await oracle.register({ agent: AGENT, generation: 5 });
  oracle.push(level(0.95));
  for (const [source, action] of [
    ["a", "admin.infra"],
    ["b", "admin.config"],
    ["c", "admin.infra"],
  ] as const) {
    await oracle.attest({ agent: AGENT, source, action, successes: 100_000 });
  }
  oracle.push(level(0.1));
}

/** Gives the suite a clock, and oracles and enforcement points that are closed after each test. */
export function useKtp() {
  const closers: (() => unknown)[] = [];
  const world = {
    time: 0,
    alerts: [] as string[],
    now: () => world.time,
    closeLater: (close: () => unknown) => void closers.push(close),

    async host(dir?: string) {
      const ledger = await Ledger.open(dir ?? (await emptyLedger()));
      closers.push(() => ledger.close());
      return { ledger, alert: (code: string) => void world.alerts.push(code) };
    },

    async oracle(options: Partial<OracleOptions> = {}) {
      const [host, key] = [await world.host(), options.key ?? OracleKey.generate()];
      const oracle = new TrustOracle({ ...SETTINGS, key, now: world.now, ...options }).open(host);
      if (!options.primary) await season(oracle);
      return { oracle, key, host, ledger: host.ledger };
    },

    /** A point that has been up for long enough to take proofs. */
    async point(host: { ledger: Ledger }, options: Partial<EnforcementOptions>) {
      const point = await new EnforcementPoint({ registry: false, now: world.now, ...options }).open(host);
      closers.push(() => point.close());
      world.time += 2_000;
      return point;
    },
  };
  beforeEach(() => Object.assign(world, { time: 1_800_000_000_000, alerts: [] }));
  afterEach(async () => {
    for (const close of closers.splice(0).reverse()) await close();
  });
  return world;
}
