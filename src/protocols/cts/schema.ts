import { z } from "zod";
import { toHex } from "../../core/bytes";
import { at } from "../../core/errors";
import { parseJson } from "../../core/json";
import { quote } from "../../core/json-value";
import { conform } from "../../core/schema";
import { sha256 } from "../../core/sha256";
import { readBytes, sourceName } from "../../io/read-file";
import { decodeText } from "../../io/text";

export const MAX_SCHEMA_BYTES = 1024 * 1024;

/** CTS §3.1. Further fields are allowed, and are not injected. */
export interface AlignmentSchema {
  cts_version: string;
  author: string;
  date: string;
  scope: string;
  principles: { id: string; rule: string }[];
  constraints: { id: string; type: "prohibition" | "disclosure"; rule: string }[];
}

/** A schema with the exact bytes that it was read from. */
export interface SchemaFile {
  schema: AlignmentSchema;
  bytes: Uint8Array;
  /** The SHA-256 of `bytes` in hex, which is what gets anchored. */
  hash: string;
}

export const dateSchema = z.iso.date("expected a date such as 2026-01-31");

const text = z.string().regex(/\S/, "expected text");
const id = z.string().regex(/^[^\s[\]]{1,64}$/, "expected an id such as P1, with no space or bracket");

const shape = z
  .object({
    cts_version: z
      .string()
      .regex(/^\d+\.\d+(\.\d+)?([-+][\w.+-]+)?$/, 'expected a version such as "1.0" or "1.2.0"'),
    author: text,
    date: dateSchema,
    scope: text,
    principles: z.array(z.object({ id, rule: text })),
    constraints: z.array(z.object({ id, type: z.enum(["prohibition", "disclosure"]), rule: text })),
  })
  .superRefine((schema, context) => {
    const seen = new Set<string>();
    for (const list of ["principles", "constraints"] as const) {
      for (const [index, rule] of schema[list].entries()) {
        const message = `${quote(rule.id)} is used twice`;
        if (seen.has(rule.id)) context.addIssue({ code: "custom", path: [list, index, "id"], message });
        seen.add(rule.id);
      }
    }
  });

/** Validates the bytes of a schema file. `place` names it in errors. */
export function parseSchema(bytes: Uint8Array, place = "the schema"): SchemaFile {
  const value = at(place, () => parseJson(decodeText(bytes)));
  return { schema: conform(shape, value, place, "BAD_SCHEMA"), bytes, hash: toHex(sha256(bytes)) };
}

/**
 * Reads and validates an alignment schema of at most 1 MiB.
 *
 * @example
 * const { schema, hash } = await readSchema("rules.json");
 */
export async function readSchema(path: string): Promise<SchemaFile> {
  return parseSchema(await readBytes(path, { maxBytes: MAX_SCHEMA_BYTES }), sourceName(path));
}
