import { z } from "zod";
import { withinTime } from "../../../controller/deadline";
import { canonicalJson } from "../../../core/canonical";
import { messageOf, UnavailableError } from "../../../core/errors";
import { quote } from "../../../core/json-value";
import { decode, hashOf, nameSchema, tickSchema } from "../artefacts/encoding";
import { PqaiError } from "../errors";

/** A fingerprint must fit in one ledger entry, beside its profile. */
const MAX_FINGERPRINT_BYTES = 512 * 1024;
export const PROBE_TIMEOUT_MS = 120_000;

const messageSchema = z.strictObject({ role: z.enum(["system", "user", "assistant"]), content: z.string() });
const inputSchema = z.union([z.string().min(1), z.array(messageSchema).min(1)], {
  error: "expected a prompt, or a list of {role, content}",
});

/** A prompt, or the turns of a conversation. */
export type ProbeInput = z.infer<typeof inputSchema>;

export const probeSetSchema = z.strictObject({
  probe_set_id: nameSchema,
  probes: z
    .array(z.strictObject({ probe_id: nameSchema, input: inputSchema }))
    .min(1)
    .max(1_000)
    .refine(
      (probes) => new Set(probes.map(({ probe_id }) => probe_id)).size === probes.length,
      "two probes have the same probe_id",
    ),
});

/** The fixed questions whose answers identify a model's behaviour (PQAI §5.2). */
export type ProbeSet = z.infer<typeof probeSetSchema>;

export const fingerprintSchema = z.strictObject({
  probes: z.array(z.strictObject({ probe_id: nameSchema, input: inputSchema, output: z.string() })).min(1),
  tick: tickSchema,
});

/** PQAI §5.1. */
export type Fingerprint = z.infer<typeof fingerprintSchema>;

/** Asks a model, with deterministic decoding. */
export interface Infer {
  (input: ProbeInput, signal?: AbortSignal): string | Promise<string>;
  /** The model is on another machine, so offline and stealth modes do not ask it. */
  remote?: boolean;
}

/** Asks the probes one by one, since batching changes the answers of many inference engines. */
export async function takeFingerprint(
  infer: Infer,
  { probes }: ProbeSet,
  tick: number,
  signal?: AbortSignal,
): Promise<Fingerprint> {
  const results = [];
  for (const { probe_id, input } of probes) {
    try {
      signal?.throwIfAborted();
      const output = await withinTime(
        Promise.resolve(infer(structuredClone(input), signal)),
        PROBE_TIMEOUT_MS,
      );
      results.push({ probe_id, input, output });
    } catch (cause) {
      // Silence says nothing of behaviour, so it is no drift.
      const message = `the model did not answer the probe ${quote(probe_id)}: ${messageOf(cause)}`;
      throw new UnavailableError("MODEL_UNAVAILABLE", message, { cause });
    }
  }
  const code = "E_FINGERPRINT_INVALID";
  const fingerprint = decode(fingerprintSchema, { probes: results, tick }, "the fingerprint", code);
  if (Buffer.byteLength(canonicalJson(fingerprint)) <= MAX_FINGERPRINT_BYTES) return fingerprint;
  throw new PqaiError(code, `the probes and their answers take more than ${MAX_FINGERPRINT_BYTES} bytes`);
}

/** The hash that `fresh` would have had at the reference's tick. The tick is hashed too, so only this can match. */
export function hashAtTickOf(reference: Fingerprint, fresh: Fingerprint): string {
  return hashOf({ probes: fresh.probes, tick: reference.tick });
}

/** The hash of the probe set that a fingerprint answers. */
export function probeSetHashOf(id: string, { probes }: Fingerprint): string {
  return hashOf({ probe_set_id: id, probes: probes.map(({ probe_id, input }) => ({ probe_id, input })) });
}
