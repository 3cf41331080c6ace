import { InputError } from "../core/errors";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

/** Tells the encoding from a file's first four bytes: by its byte-order mark, or by the zero half of ASCII. */
export function detectEncoding([a, b, c, d]: Uint8Array): Encoding {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) {
    throw new InputError("BAD_ENCODING", "this is UTF-32 or not text at all; save it as UTF-8");
  }
  if ((a === 0xff && b === 0xfe) || b === 0) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || a === 0) return "utf-16be";
  return "utf-8";
}

/** Decodes UTF-8 or UTF-16, without its byte-order mark. A legacy code page is refused, never guessed. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd", 1).join("").split("\n").length;
    throw new InputError("BAD_ENCODING", `line ${line}: not valid ${encoding}; save the file as UTF-8`, {
      cause,
    });
  }
}
