import { z } from "zod";
import { fieldName, type JsonObject } from "../../../core/json-value";
import type { Doubt } from "../errors";
import { seconds } from "./receipt";

const text = z.string().min(1);

/** The payload fields of JEP Appendix G that are checked. TEE evidence is carried, and never attested. */
const extensionsSchema = z
  .object({
    contextual_evidence: z.object({
      tee_type: text,
      format: z.enum(["eat", "raw"]),
      evidence: z.union([z.base64().min(1), z.base64url().min(1)]),
      verifier: z.url().optional(),
      timestamp: seconds,
    }),
    refusal: z.object({ reason: text, policy_ref: text.optional(), input_hash: text.optional() }),
    jurisdiction: z.object({
      governing_law: text,
      data_localization: z.union([text, z.array(text), z.boolean()]).optional(),
      retention_period_days: z.int().min(0).optional(),
      erasure_proof_required: z.boolean().optional(),
    }),
    ai_act: z.object({
      risk_level: z.enum(["minimal", "limited", "high", "unacceptable"]),
      transparency_obligation: z.union([text, z.boolean()]).optional(),
      synthetic_content: z.boolean().optional(),
      human_oversight: z.union([text, z.boolean()]).optional(),
      conformity_assessment: text.optional(),
    }),
    time_sources: z.array(z.object({ name: text, time: z.number() })),
  })
  .partial();

/** More fields for a payload: those of Appendix G, and any of your own. */
export type Extensions = z.input<typeof extensionsSchema> & JsonObject;

export function checkExtensions(payload: JsonObject, doubt: Doubt): void {
  for (const { path, message } of extensionsSchema.safeParse(payload).error?.issues.slice(0, 3) ?? []) {
    doubt("BAD_EXTENSION", `${fieldName(path)}: ${message}`);
  }
}
