import { at, InputError } from "./errors";
import { badField } from "./field";
import { isObject } from "./json-value";

/** The refusal of a stored format that only a later release can read. */
function newerVersion(place: string, version: number, known: number): InputError {
  const message = `${place}: version ${version} is newer than this program reads (${known}); upgrade tml-anchor`;
  return new InputError("NEWER_VERSION", message);
}

/** Refuses a file of a later version before its fields are judged by this one's rules. */
export function refuseNewer(value: unknown, known: number, place: string): void {
  if (isObject(value) && typeof value.version === "number" && value.version > known) {
    throw newerVersion(place, value.version, known);
  }
}

/** Requires version 1, for a format that has no schema to do so. */
export function checkVersion(place: string, version: unknown): void {
  refuseNewer({ version }, 1, place);
  if (version !== 1) at(place, () => badField("version", "1", version));
}
