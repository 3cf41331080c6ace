import { z } from "zod";
import { InputError } from "../../../core/errors";
import { conform } from "../../../core/schema";
import { requireRole, type SigningKey } from "../artefacts/key";
import { trustSchema, type Trust } from "../artefacts/trust";
import type { ModelDescription } from "../model/description";
import type { Attester } from "../model/software-attester";
import type { HashOptions } from "../model/weights";
import type { TickSource } from "./clock";
import { inProbeOrder, type ExternalProbe } from "./external-probes";
import type { Registry } from "./registry";

export const modeSchema = z.enum(["online", "offline", "stealth"]);

/** PQAI §9.4 and §9.5. Offline and stealth contact no other machine, and freeze governance. */
export type Mode = z.infer<typeof modeSchema>;

const seconds = (fallback: number, most = 366 * 86_400): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(most).default(fallback);

const windowsSchema = z.strictObject({
  tick: seconds(900, 900),
  attestation: seconds(900),
  fingerprint: seconds(3_600),
  alignment: seconds(86_400),
  probe: seconds(900),
});

/** For how many seconds each kind of evidence is fresh. */
export type Windows = z.infer<typeof windowsSchema>;

export const tuningFields = {
  mode: modeSchema.default("online"),
  windows: windowsSchema.prefault({}),
  inspectEveryMs: z.int().min(1).default(60_000),
  warningLimit: z.int().min(1).max(100).default(2),
};

export interface GuardOptions {
  /** A function is called at each inspection, so that a changed configuration is seen. */
  model: ModelDescription | (() => ModelDescription | Promise<ModelDescription>);
  trust: Trust;
  /** Signs ledger entries, probe responses and exports. */
  ledgerKey: SigningKey;
  ticks: TickSource;
  attester: Attester;
  /** Fetches the key for a rotation that names none. Without it, the sidecar cannot rotate. */
  governanceKey?: () => SigningKey | Promise<SigningKey>;
  /** Where rotations and drift are published and keys are revoked, one for each chain. */
  registries?: readonly Registry[];
  /** Other signs of the runtime's health, read with each fingerprint (PQAI §11.3). */
  probes?: readonly ExternalProbe[];
  /** 32 secret bytes or more, for `secret`. */
  salt?: Uint8Array;
  mode?: Mode;
  /** Defaults: 900 for tick, attestation and probe, 3,600 for fingerprint, 86,400 for alignment. */
  windows?: Partial<Windows>;
  /** How often ticks, attestation, weights and configuration are checked. Default one minute. */
  inspectEveryMs?: number;
  /** The count of successive warnings that is CRITICAL. Default 2. */
  warningLimit?: number;
  /** Hears the hashing of weights. */
  onProgress?: HashOptions["onProgress"];
  /** The local clock, in milliseconds. */
  now?: () => number;
}

const checkedSchema = z.object({ ...tuningFields, trust: trustSchema });

/** The options with their defaults. */
export type GuardSettings = Omit<GuardOptions, "windows"> &
  z.infer<typeof checkedSchema> &
  Required<Pick<GuardOptions, "registries" | "probes" | "now">>;

export function guardSettings(options: GuardOptions): GuardSettings {
  const checked = conform(checkedSchema, options, "PQAI's options", "BAD_OPTION");
  const { tick, attestation, fingerprint, alignment } = checked.windows;
  const shortest = Math.min(tick, attestation, fingerprint, alignment);
  if (checked.inspectEveryMs > shortest * 500) {
    const message = `inspectEveryMs: at most half of the shortest window, ${shortest} s, or evidence would lapse`;
    throw new InputError("BAD_OPTION", message);
  }
  requireRole(options.ledgerKey, "ledger");
  if (!checked.trust.ledger.includes(options.ledgerKey.publicKey)) {
    throw new InputError("BAD_OPTION", "the ledger key is not among the trusted ledger keys");
  }
  const { registries = [], probes = [], now = Date.now } = options;
  return { ...options, ...checked, registries, probes: inProbeOrder(probes), now };
}
