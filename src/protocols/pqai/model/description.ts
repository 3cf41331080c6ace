import { z } from "zod";
import { toHex } from "../../../core/bytes";
import type { JsonObject } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { sha256 } from "../../../core/sha256";
import { readBytes } from "../../../io/read-file";
import { hashOf, nameSchema, objectSchema } from "../artefacts/encoding";
import type { ModelProfile, SafetyConfig } from "../artefacts/profile";
import { probeSetSchema, type Infer, type ProbeSet } from "./fingerprint";
import { toleranceSchema, type ToleranceProfile } from "./tolerance";

/** A model as it is deployed. All but `infer` and the paths themselves goes into its profile. */
export interface ModelDescription {
  id: string;
  /** A file or a folder. */
  weights: string;
  infer: Infer;
  probeSet: ProbeSet;
  /** With it the mode is TOLERANT, and without it STRICT. */
  tolerance?: ToleranceProfile;
  /** The file of a CTS alignment schema. */
  rules?: string;
  /** The values of a request's `action` that need a SafePrompt and consent. `*` stands for every request. */
  highRiskActions?: string[];
  /** Whatever describes the sandbox, the tools and other limits, such as decoding parameters. */
  sandbox?: JsonObject;
  tooling?: JsonObject;
  constraints?: JsonObject;
  /** Where the model came from. Other fields may name a commit or a container image. */
  build?: JsonObject & { source?: string; version?: string };
}

/** The fields that a settings file and a description have in common. */
export const declaredFields = {
  id: nameSchema.refine((id) => Buffer.byteLength(id) <= 128, "expected at most 128 bytes"),
  weights: z.string().min(1),
  rules: z.string().min(1).optional(),
  highRiskActions: z.array(nameSchema).max(1_000).optional(),
  sandbox: objectSchema.optional(),
  tooling: objectSchema.optional(),
  constraints: objectSchema.optional(),
  build: z
    .object({ source: z.string().optional(), version: z.string().optional() })
    .catchall(z.json())
    .optional(),
};

const descriptionSchema = z
  .strictObject({
    ...declaredFields,
    infer: z.custom<Infer>((infer) => typeof infer === "function", "expected a function"),
    probeSet: probeSetSchema,
    tolerance: toleranceSchema.optional(),
  })
  .superRefine(({ probeSet, tolerance }, context) => {
    tolerance?.exact_probes?.forEach((id, at) => {
      if (probeSet.probes.some(({ probe_id }) => probe_id === id)) return;
      const path = ["tolerance", "exact_probes", at];
      context.addIssue({ code: "custom", path, message: "the probe set has no such probe" });
    });
  });

export function parseDescription(given: unknown): ModelDescription {
  return conform(descriptionSchema, given, "the model");
}

/** The safety configuration as it is now. The rules are hashed as CTS hashes them: SHA-256 of the file. */
export async function safetyConfigOf(model: ModelDescription): Promise<SafetyConfig> {
  const { sandbox = {}, tooling = {}, constraints, rules, highRiskActions = [] } = model;
  return {
    sandbox_hash: hashOf(sandbox),
    tooling_hash: hashOf(tooling),
    constraints: {
      ...structuredClone(constraints),
      high_risk_actions: highRiskActions,
      cts_schema_sha256: rules === undefined ? null : toHex(sha256(await readBytes(rules))),
    },
  };
}

/** The hash of the CTS schema that a profile carries, if any. */
export function schemaHashOf({ safety_config }: ModelProfile): string | undefined {
  const hash = safety_config.constraints.cts_schema_sha256;
  return typeof hash === "string" ? hash : undefined;
}

export function isHighRisk({ safety_config }: ModelProfile, action: unknown): boolean {
  const actions = safety_config.constraints.high_risk_actions;
  if (!Array.isArray(actions) || actions.length === 0) return false;
  // An action that is not text cannot be shown to be off the list.
  if (action !== undefined && typeof action !== "string") return true;
  return actions.some((listed) => listed === "*" || listed === action);
}
