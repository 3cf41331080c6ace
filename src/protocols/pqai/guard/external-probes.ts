import { withinTime } from "../../../controller/deadline";
import { InputError } from "../../../core/errors";
import { quote } from "../../../core/json-value";
import { REQUIRED_PROBES, type AttestationProbe } from "../artefacts/attestation";
import { PqaiError } from "../errors";

export interface ProbeReading {
  status: AttestationProbe["status"];
  /** When it was measured, in Unix seconds. */
  tick: number;
}

/** A second opinion on the runtime (PQAI §11). */
export interface ExternalProbe {
  /** Under the name of a required probe, `invalid` contradicts the attestation and is CRITICAL. */
  name: string;
  /** The probes whose readings this one needs. */
  after?: readonly string[];
  read(earlier: ReadonlyMap<string, ProbeReading>): ProbeReading | Promise<ProbeReading>;
}

const TIMEOUT_MS = 30_000;

/** Puts each probe after those that it needs, and refuses a circle (PQAI §11.5). */
export function inProbeOrder(probes: readonly ExternalProbe[]): ExternalProbe[] {
  const ordered = new Set<ExternalProbe>();
  const visit = (name: string, waiting: string[]): void => {
    if (waiting.includes(name)) refuse(`they need one another: ${[...waiting, name].join(" > ")}`);
    const [probe, twin] = probes.filter((other) => other.name === name);
    if (!probe || twin) refuse(`expected one probe named ${quote(name)}`);
    if (ordered.has(probe)) return;
    for (const needed of probe.after ?? []) visit(needed, [...waiting, name]);
    ordered.add(probe);
  };
  for (const { name } of probes) visit(name, []);
  return [...ordered];
}

function refuse(problem: string): never {
  throw new InputError("BAD_PROBES", `the external probes: ${problem}`);
}

/** Reads ordered probes, and names those that warn. A reading older than `oldestTick` is discarded (PQAI §11.4). */
export async function readProbes(probes: readonly ExternalProbe[], oldestTick: number): Promise<string[]> {
  const readings = new Map<string, ProbeReading>();
  for (const probe of probes) {
    const reading = await withinTime((async () => ({ ...(await probe.read(readings)) }))(), TIMEOUT_MS).catch(
      (): ProbeReading => ({ status: "unknown", tick: oldestTick }),
    );
    if (reading.tick < oldestTick) continue;
    if (reading.status === "invalid" && REQUIRED_PROBES.includes(probe.name)) {
      throw new PqaiError(
        "E_RUNTIME_COMPROMISED",
        `an external probe contradicts the attested ${probe.name}`,
      );
    }
    readings.set(probe.name, reading);
  }
  return [...readings].filter(([, { status }]) => status !== "valid").map(([name]) => name);
}
