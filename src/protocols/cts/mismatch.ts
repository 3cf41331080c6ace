import { toHex } from "../../core/bytes";
import { TmlError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { decodeText } from "../../io/text";

/** Says that `bytes` do not have the `expected` hash, and why, if an editor or git is to blame. */
export function describeMismatch(bytes: Uint8Array, expected: string): string {
  const fact = `its SHA-256 is ${toHex(sha256(bytes))}, not ${expected}`;
  const cause = harmlessCause(bytes, expected);
  return cause
    ? `${fact}. Only ${cause} changed: the hash is over the exact bytes, so restore the original`
    : fact;
}

function harmlessCause(bytes: Uint8Array, expected: string): string | undefined {
  let text: string;
  try {
    text = decodeText(bytes);
  } catch (error) {
    if (error instanceof TmlError) return undefined;
    throw error;
  }
  const matches = (candidate: string): boolean =>
    [candidate, `\ufeff${candidate}`].some((marked) => toHex(sha256(marked)) === expected);
  if (matches(text)) return "its encoding or byte-order mark";
  const unix = text.replace(/\r\n?/g, "\n");
  const endings = (lines: string): string[] => [lines, lines.replaceAll("\n", "\r\n")];
  if (endings(unix).some(matches)) return "its line endings";
  const bare = unix.trimEnd();
  return [bare, `${bare}\n`].flatMap(endings).some(matches) ? "its line endings or final newline" : undefined;
}
