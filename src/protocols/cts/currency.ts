/** CTS §7.1: an old schema verifies for ever, so a verifier must also ask whether it is still the one in use. */
import type { Connection } from "../../chain/connection";
import { ProfileClient } from "../../chain/profiles";
import type { Check } from "../../core/check";
import type { Hex } from "../../core/checkpoint";
import { UnavailableError } from "../../core/errors";
import { formatTimestamp } from "../../core/timestamp";
import type { SchemaFile } from "./schema";

export type Currency = Check & { superseded?: true };

const name = "current";

/** The schema hash in a model's latest profile, in bare hex, if there is one. */
export async function registeredHash(connection: Connection, modelId: Hex): Promise<string | undefined> {
  const [latest] = await new ProfileClient(connection).lineage(modelId, { limit: 1 });
  return latest?.schemaHash?.slice(2);
}

/** Compares a schema with the model's lineage in the registry, as far back as 100 profiles. */
export async function checkInRegistry(
  { hash }: SchemaFile,
  connection: Connection,
  modelId: Hex,
): Promise<Currency> {
  try {
    const newestFirst = await new ProfileClient(connection).lineage(modelId);
    const position = newestFirst.findIndex(({ schemaHash }) => schemaHash === `0x${hash}`);
    if (position === 0)
      return { name, status: "verified", reason: "the model's latest profile names this schema" };
    const next = newestFirst[position - 1];
    if (!next)
      return {
        name,
        status: "invalid",
        reason: `none of the model's ${newestFirst.length} latest profiles names this schema`,
      };
    const reason = `superseded at ${formatTimestamp(next.activatedAt)}, by profile ${next.version} with the schema ${next.schemaHash ?? "left out"}`;
    return { name, status: "invalid", reason, superseded: true };
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    return { name, status: "unchecked", reason: error.message };
  }
}

/** Compares a schema with the one that a deployment uses now. */
export function checkAgainst({ hash, schema }: SchemaFile, current: SchemaFile): Currency {
  if (current.hash === hash) return { name, status: "verified", reason: "it is the schema in use" };
  const { cts_version: version, date } = current.schema;
  if (version.localeCompare(schema.cts_version, "en", { numeric: true }) > 0) {
    return {
      name,
      status: "invalid",
      reason: `superseded by version ${version} of ${date}`,
      superseded: true,
    };
  }
  return {
    name,
    status: "invalid",
    reason: `the schema in use differs, yet its version, ${version}, is no higher`,
  };
}
