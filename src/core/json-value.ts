export type Json = null | boolean | number | string | Json[] | JsonObject;

/** A member whose value is `undefined` counts as absent. */
export interface JsonObject {
  [key: string]: Json | undefined;
}

/** The deepest nesting of objects and arrays that is read or written. */
export const MAX_DEPTH = 64;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Names a place in a value, such as `context.flags[2]`. */
export function fieldName(path: readonly PropertyKey[]): string {
  const name = path.map((step) => {
    if (typeof step === "number") return `[${step}]`;
    return /^[\w-]{1,60}$/.test(String(step)) ? `.${String(step)}` : `[${quote(String(step))}]`;
  });
  return name.join("").replace(/^\./, "") || "the top level";
}

/** A short, escaped rendering of someone else's value, for an error message. */
export function quote(value: unknown): string {
  if (value === undefined) return "nothing";
  if (Array.isArray(value)) return "a list";
  if (isObject(value)) return "an object";
  if (typeof value === "string")
    return JSON.stringify(value.length > 80 ? `${value.slice(0, 77)}...` : value);
  if (typeof value === "number" || typeof value === "boolean" || value === null) return String(value);
  return `a ${typeof value}`;
}
