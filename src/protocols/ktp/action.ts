import { z } from "zod";
import { toHex } from "../../core/bytes";
import { canonicalJson } from "../../core/canonical";
import { sha256 } from "../../core/sha256";

/** The baseline risks of KTP §8.1. */
export const ACTION_RISKS = {
  "read.public": 10,
  "read.internal": 20,
  "read.sensitive": 30,
  "write.append": 40,
  "write.modify": 50,
  "execute.safe": 60,
  "execute.unsafe": 75,
  "delete.recoverable": 80,
  "delete.permanent": 85,
  "admin.config": 90,
  "admin.infra": 95,
} as const;

export const NAME = z
  .string()
  .regex(/^[a-z0-9][\w.:-]{0,63}$/i, "expected up to 64 letters, digits and _.:-");
export const URI = z
  .string()
  .regex(/^[a-z][a-z0-9+.-]{0,31}:[!-~]{1,255}$/i, "expected a URI, such as agent:triage");
export const RESOURCE = z
  .string()
  .max(2_048)
  .refine((text) => text.isWellFormed(), "expected well-formed text");

/** The baseline with a user's changes. No risk may be 0, so that R = 1 blocks everything (KTP §5.2). */
export const ACTIONS = z
  .record(NAME, z.number().positive().max(100))
  .optional()
  .transform((own) => new Map<string, number>(Object.entries({ ...ACTION_RISKS, ...own })));

/** Who wants to do what. */
export interface Intent {
  /** A URI. */
  agent: string;
  /** An action class, such as `write.modify`. */
  action: string;
  /** What is acted on, in one canonical spelling. Soul constraints match it. */
  resource?: string;
}

export const INTENT = z.strictObject({ agent: URI, action: NAME, resource: RESOURCE.optional() });

export function hashOf(value: unknown): string {
  return `sha256:${toHex(sha256(canonicalJson(value)))}`;
}

/** Ties a proof to one action on one resource (KTP §10.3), since the Soul was asked about that alone. */
export function actionHash({ action, resource }: Omit<Intent, "agent">): string {
  return hashOf({ action, resource });
}
