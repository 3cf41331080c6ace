import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { url as inspectorUrl } from "node:inspector";
import { release } from "node:os";
import { messageOf, UnavailableError } from "../../../core/errors";
import type { JsonObject } from "../../../core/json-value";
import { readText, systemCode } from "../../../io/read-file";
import { signAttestation, type AttestationEnvelope, type AttestationProbe } from "../artefacts/attestation";
import { hashOf } from "../artefacts/encoding";
import type { SigningKey } from "../artefacts/key";
import { inspectMemoryFolder } from "../prompt/memory-folder";
import { safetyConfigOf, type ModelDescription } from "./description";
import { FileMeter } from "./weights";

/** What an attester is asked. */
export interface AttestationRequest {
  /** The tick that the envelope is to carry. */
  tick: number;
  model: ModelDescription;
  /** The guard's own meter, so that gigabytes are not read twice. */
  meter: Pick<FileMeter, "measure">;
}

/** Gives an attestation envelope, as a value or as canonical text. It throws if it cannot answer now. */
export interface Attester {
  (request: AttestationRequest): AttestationEnvelope | string | Promise<AttestationEnvelope | string>;
  /** It asks another machine, so offline and stealth modes do not use it. */
  remote?: boolean;
}

export interface SoftwareAttesterOptions {
  /** The serving binary, or a folder of its files. Default: the Node.js binary. */
  runtime?: string;
  /** Holds the id of the process that serves the model. Default: this process serves it. */
  pidFile?: string;
  /** The folder that Secure Local Memory fills for the model. */
  memoryFolder?: string;
}

/** The Node.js binary is the same for every attester of a process. */
const runtimeMeter = new FileMeter();

/**
 * Measures the four required probes from inside this process. It is software-only, and every probe says so:
 * it catches accidents and careless changes, and whoever controls the host can make it say anything.
 *
 * @example
 * const attester = softwareAttester(key, { runtime: "/usr/local/bin/llama-server", pidFile: "llama.pid" });
 */
export function softwareAttester(key: SigningKey, options: SoftwareAttesterOptions = {}): Attester {
  const { runtime = process.execPath, pidFile, memoryFolder } = options;
  let firstRuntimeHash: string | undefined;

  const system = async (): Promise<Finding> => {
    const { hash } = await runtimeMeter.measure(runtime);
    firstRuntimeHash ??= hash;
    const problem =
      hash === firstRuntimeHash ? undefined : `${runtime} has changed since it was first measured`;
    return { platform: process.platform, arch: process.arch, kernel: release(), runtime_hash: hash, problem };
  };

  return async ({ tick, model, meter }) => {
    const probes = [
      await probe("system_state", system),
      await probe("process_state", () => inspectProcess(pidFile)),
      await probe("integrity_state", async () => {
        const { hash, files, bytes, exposed } = await meter.measure(model.weights);
        return { model_hash: hash, files, bytes, problem: exposed && exposure(exposed) };
      }),
      await probe("policy_state", async () => {
        const exposed = model.rules && (await meter.measure(model.rules)).exposed;
        const memoryProblem = memoryFolder && (await inspectMemoryFolder(memoryFolder));
        return {
          config_hash: hashOf(await safetyConfigOf(model)),
          problem: exposed ? exposure(exposed) : memoryProblem,
        };
      }),
    ];
    const drift_state = probes.every(({ status }) => status === "valid") ? "NONE" : "CRITICAL";
    return signAttestation({ attestation_id: randomUUID(), tick, drift_state, probes }, key);
  };
}

type Finding = JsonObject & { problem?: string };

async function probe(type: string, measure: () => Promise<Finding>): Promise<AttestationProbe> {
  const assurance = "software-only";
  try {
    const { problem, ...details } = await measure();
    if (!problem) return { probe_type: type, status: "valid", details: { ...details, assurance } };
    return { probe_type: type, status: "invalid", details: { ...details, assurance, problem } };
  } catch (error) {
    if (error instanceof UnavailableError) throw error;
    return { probe_type: type, status: "unknown", details: { assurance, problem: messageOf(error) } };
  }
}

function exposure(path: string): string {
  return `every user may write to ${path}; run chmod o-w on it`;
}

async function inspectProcess(pidFile: string | undefined): Promise<Finding> {
  // A server that is restarting has not drifted. If it stays away, its last attestation lapses.
  const stopped = (): Error =>
    new UnavailableError("NO_EVIDENCE", `the process of ${pidFile} is not running`);
  if (pidFile !== undefined && !existsSync(pidFile)) throw stopped();
  const pid = pidFile === undefined ? process.pid : Number(await readText(pidFile, { maxBytes: 64 }));
  if (!Number.isSafeInteger(pid) || pid <= 0) throw new Error(`${pidFile}: expected a process id`);
  if (!isRunning(pid)) throw stopped();
  if (inspectorUrl() !== undefined) return { pid, problem: "the Node.js inspector is open" };
  if (process.platform !== "linux") return { pid };
  const status = await readFile(`/proc/${pid}/status`, "utf8");
  const field = (name: string): number =>
    Number(new RegExp(`^${name}:\\s*(\\d+)`, "m").exec(status)?.[1] ?? 0);
  const problem = field("TracerPid") === 0 ? undefined : `a debugger is attached to the process ${pid}`;
  return { pid, uid: field("Uid"), seccomp: field("Seccomp"), no_new_privs: field("NoNewPrivs"), problem };
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 is not sent: it only asks whether the process exists.
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === "EPERM";
  }
}
