import { randomUUID } from "node:crypto";
import { z } from "zod";
import { InputError } from "../../../core/errors";
import type { Json } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { decode, hashOf, hashSchema, nameSchema, tickSchema } from "../artefacts/encoding";
import { signatureSchema, signed, type SigningKey } from "../artefacts/key";
import type { TlsSession } from "./session";

/** The longest that a prompt or a consent may live, in seconds. It bounds the memory of those used. */
export const MAX_LIFETIME = 3_600;

export const memoryItemSchema = z.strictObject({
  id: nameSchema,
  kind: nameSchema,
  value: z.custom<Json>((value) => value !== undefined, "expected a JSON value"),
  updated_tick: tickSchema,
});

export type MemoryItem = z.infer<typeof memoryItemSchema>;

export const promptContentSchema = z.strictObject({
  user_text: z.string(),
  memory_view: z
    .array(memoryItemSchema)
    .refine(
      (items) => items.every(({ id }, at) => at === 0 || (items[at - 1] as MemoryItem).id < id),
      "expected items in the order of their ids",
    ),
});

/** A prompt with the memory that the model may see (PQAI §7.10.4). */
export type PromptContent = z.infer<typeof promptContentSchema>;

export const safePromptSchema = z.strictObject({
  prompt_id: nameSchema,
  content_hash: hashSchema,
  action: nameSchema,
  consent_id: nameSchema,
  tick_issued: tickSchema,
  expiry_tick: tickSchema,
  exporter_hash: hashSchema.optional(),
});

/** PQAI §7.1. */
export type SafePrompt = z.infer<typeof safePromptSchema>;

export const consentSchema = z.strictObject({
  consent_id: nameSchema,
  subject_id: nameSchema.optional(),
  action: nameSchema,
  intent_hash: hashSchema,
  tick_issued: tickSchema,
  tick_expiry: tickSchema,
  exporter_hash: hashSchema,
  signature_pq: signatureSchema,
});

/** PQAI §7.7, or without `subject_id` the short form of Annex G. */
export type ConsentProof = z.infer<typeof consentSchema>;

export const intentSchema = z
  .object({ description: z.string().min(1), content_hash: hashSchema })
  .catchall(z.json());

/** What the subject was shown and agreed to. A SafePrompt is unsigned, so this is what ties consent to its content. */
export type Intent = z.infer<typeof intentSchema>;

/** What a client sends with a high-risk prompt. Each part may also be its canonical text. */
export interface Authorization {
  safePrompt: SafePrompt;
  consent: ConsentProof;
  intent: Intent;
}

export interface AuthorizeOptions {
  /** Exactly what the model will get: the request's `input`. */
  content: string | PromptContent;
  action: string;
  /** The words that the subject agreed to. */
  description: string;
  subjectId: string;
  /** The subject's consent key. */
  key: SigningKey;
  session: Pick<TlsSession, "exporterHash">;
  /** Default: the present, in Unix seconds. */
  tick?: number;
  /** In seconds. Default 300, and at most 3,600. */
  lifetime?: number;
}

/** PQAI §7.5 for text, and §7.10.4 for a prompt with memory. */
export function contentHashOf(content: unknown): string {
  if (typeof content === "string") return hashOf({ content });
  return hashOf(decode(promptContentSchema, content, "the request's input", "E_PROMPT_INVALID"));
}

/**
 * The client's side of a high-risk request: a SafePrompt and the subject's consent to it, good once, on
 * this connection.
 *
 * @example
 * const authorization = authorizePrompt({
 *   content, action: "refund", description: "Refund order 7", subjectId: "ada", key, session: TlsSession.of(socket),
 * });
 */
export function authorizePrompt(options: AuthorizeOptions): Authorization {
  const { action, description, lifetime = 300, tick: tick_issued = Math.floor(Date.now() / 1_000) } = options;
  if (!(lifetime >= 1 && lifetime <= MAX_LIFETIME)) {
    throw new InputError("BAD_OPTION", `lifetime: expected 1 to ${MAX_LIFETIME} seconds, found ${lifetime}`);
  }
  const content_hash = contentHashOf(options.content);
  const intent = conform(intentSchema, { description, content_hash }, "the intent");
  const shared = {
    consent_id: randomUUID(),
    action,
    tick_issued,
    exporter_hash: options.session.exporterHash,
  };
  const expiry = tick_issued + lifetime;
  const prompt = { ...shared, prompt_id: randomUUID(), content_hash, expiry_tick: expiry };
  const consent = {
    ...shared,
    subject_id: options.subjectId,
    intent_hash: hashOf(intent),
    tick_expiry: expiry,
  };
  return {
    safePrompt: conform(safePromptSchema, prompt, "the SafePrompt"),
    consent: signed(consent, options.key, "consent"),
    intent,
  };
}
