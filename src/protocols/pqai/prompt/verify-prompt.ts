import { isObject, quote } from "../../../core/json-value";
import { decode, hashOf } from "../artefacts/encoding";
import { isSignedBy } from "../artefacts/key";
import { PqaiError } from "../errors";
import {
  consentSchema,
  contentHashOf,
  intentSchema,
  MAX_LIFETIME,
  safePromptSchema,
  type Authorization,
  type ConsentProof,
  type SafePrompt,
} from "./safe-prompt";
import { TlsSession } from "./session";

/** What a server passes as `gateInputs.pqai` with a high-risk request. */
export type PromptInput = { [Part in keyof Authorization]: Authorization[Part] | string } & {
  /** The connection on which the request came. */
  session: TlsSession;
  /** Whose consent it is, if it has the short form, which does not say. */
  subjectId?: string;
};

export interface PromptContext {
  /** The request's `input` and `action`. */
  content: unknown;
  action: unknown;
  currentTick: number;
  subjects: Readonly<Record<string, string>>;
}

const CONSENT = "E_PROMPT_REQUIRES_CONSENT";

export function sessionOf(input: unknown): TlsSession | undefined {
  const session: unknown = isObject(input) ? input.session : undefined;
  return session instanceof TlsSession ? session : undefined;
}

/** All of PQAI §7.3 to §7.8 that needs no memory of earlier prompts. The costly signature comes last. */
export function verifyPrompt(
  input: unknown,
  context: PromptContext,
): { safePrompt: SafePrompt; consent: ConsentProof; subjectId: string } {
  if (!isObject(input) || input.safePrompt === undefined) {
    throw new PqaiError(CONSENT, "a high-risk action needs a SafePrompt and a ConsentProof");
  }
  const session = sessionOf(input);
  if (!session?.usable) {
    throw new PqaiError(
      "E_TRANSPORT_INVALID",
      "a SafePrompt must come on an open TLS 1.3 session with fresh ticks",
    );
  }
  const safePrompt = decode(safePromptSchema, input.safePrompt, "the SafePrompt", "E_PROMPT_INVALID");
  checkPrompt(safePrompt, context);
  if (input.consent === undefined) throw new PqaiError(CONSENT, "the SafePrompt came with no ConsentProof");
  const consent = decode(consentSchema, input.consent, "the ConsentProof", CONSENT);
  const bound = [consent.exporter_hash, safePrompt.exporter_hash ?? session.exporterHash];
  if (bound.some((hash) => hash !== session.exporterHash)) {
    throw new PqaiError("E_EXPORTER_MISMATCH", "the prompt or its consent was made for another connection");
  }
  const problem = consentProblem(consent, safePrompt, input.intent, context.currentTick);
  if (problem) throw new PqaiError(CONSENT, `the ConsentProof ${problem}`);
  const subjectId = consent.subject_id ?? input.subjectId;
  if (typeof subjectId === "string" && Object.hasOwn(context.subjects, subjectId)) {
    if (isSignedBy(consent, [context.subjects[subjectId] as string]))
      return { safePrompt, consent, subjectId };
  }
  throw new PqaiError(CONSENT, "the ConsentProof is not signed by a trusted key of its subject");
}

function checkPrompt(prompt: SafePrompt, { content, action, currentTick }: PromptContext): void {
  const invalid = (problem: string): never => {
    throw new PqaiError("E_PROMPT_INVALID", `the SafePrompt ${problem}`);
  };
  if (prompt.expiry_tick < currentTick) {
    throw new PqaiError(
      "E_PROMPT_EXPIRED",
      `the SafePrompt expired ${currentTick - prompt.expiry_tick} s ago`,
    );
  }
  if (prompt.tick_issued > currentTick) invalid(`is dated ${prompt.tick_issued - currentTick} s ahead`);
  if (prompt.expiry_tick - prompt.tick_issued > MAX_LIFETIME) invalid(`lives longer than ${MAX_LIFETIME} s`);
  if (prompt.action !== action) invalid(`is for ${quote(prompt.action)}, but the action is ${quote(action)}`);
  if (prompt.content_hash !== contentHashOf(content))
    invalid("is for other content than the request's input");
}

function consentProblem(
  consent: ConsentProof,
  prompt: SafePrompt,
  givenIntent: unknown,
  currentTick: number,
): string | undefined {
  if (consent.consent_id !== prompt.consent_id) return "is not the one that the SafePrompt names";
  if (consent.action !== prompt.action) return "is for another action";
  if (consent.tick_issued > currentTick) return "is not valid yet";
  if (consent.tick_expiry < currentTick) return "has expired";
  if (consent.tick_expiry - consent.tick_issued > MAX_LIFETIME) return `lives longer than ${MAX_LIFETIME} s`;
  const intent = decode(intentSchema, givenIntent, "the intent", CONSENT);
  if (hashOf(intent) !== consent.intent_hash) return "is for another intent";
  return intent.content_hash === prompt.content_hash ? undefined : "is for other content";
}
