import type { ZodType } from "zod";
import { InputError } from "./errors";
import { fieldName } from "./json-value";

/** Checks `value` against a schema. The error names `place` (a file or a request), the field and the cause. */
export function conform<T>(schema: ZodType<T>, value: unknown, place: string, code = "BAD_INPUT"): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, 3)
    .map(
      ({ path, message }) => `${fieldName(path)}: ${message.replace(/^Invalid input: /, "").slice(0, 200)}`,
    );
  throw new InputError(code, `${place}: ${problems.join("; ")}`);
}
