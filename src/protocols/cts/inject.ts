import { isObject } from "../../core/json-value";
import type { AlignmentSchema } from "./schema";

export interface RulesMessage {
  role: "system";
  content: string;
}

const HEADING = "CTS Alignment Rules";

/** Every rule of a schema, as CTS §3.4 lays them out. */
export function ruleBlock({ cts_version, principles, constraints }: AlignmentSchema): string {
  const rules = [
    ...principles.map(({ id, rule }) => `[${id}] ${rule}`),
    ...constraints.map(({ id, rule }) => `[${id}] CONSTRAINT: ${rule}`),
  ];
  return `${HEADING} (v${cts_version}):\n${rules.join("\n")}`;
}

/**
 * The prompt with the rule block before it.
 *
 * @example
 * const prompt = injectPrompt((await readSchema("rules.json")).schema, "Summarise this claim.");
 */
export function injectPrompt(schema: AlignmentSchema, prompt: string): string {
  return `${ruleBlock(schema)}\n\nUser Request:\n${prompt}`;
}

/** A chat with the rule block as its first, system, message. A chat that starts with it does not get another. */
export function injectMessages<Message>(
  schema: AlignmentSchema,
  messages: readonly Message[],
): (RulesMessage | Message)[] {
  const content = ruleBlock(schema);
  return [{ role: "system", content }, ...(systemText(messages) === content ? messages.slice(1) : messages)];
}

/** Which rules a model's input starts with: all of `block`, some other rule block, or none. */
export function injectionIn(input: unknown, block: string): "whole" | "other" | "none" {
  const text = typeof input === "string" ? input : systemText(isObject(input) ? input.messages : input);
  if (!text?.startsWith(HEADING)) return "none";
  return text === block || text.startsWith(`${block}\n\n`) ? "whole" : "other";
}

function systemText(messages: unknown): string | undefined {
  const first: unknown = Array.isArray(messages) ? messages[0] : undefined;
  return isObject(first) && first.role === "system" && typeof first.content === "string"
    ? first.content
    : undefined;
}
