import { InputError } from "../../core/errors";
import { detectEncoding, type Encoding } from "../../io/text";

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/**
 * Decodes a stream of UTF-8 or UTF-16. At bad bytes it gives the text before them and then throws,
 * so that the caller, who counts lines, can say where they are.
 */
export async function* decodeChunks(chunks: Chunks): AsyncGenerator<string> {
  let encoding: Encoding | undefined;
  let held: Uint8Array = new Uint8Array(0);
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk]);
    if (encoding === undefined && held.length < 4) continue;
    encoding ??= detectEncoding(held);
    const end = endOfCharacters(held, encoding);
    yield* decode(held.subarray(0, end), encoding);
    held = held.subarray(end);
  }
  if (held.length > 0) yield* decode(held, encoding ?? detectEncoding(held));
}

/** Where to cut so that no character is split. */
function endOfCharacters(bytes: Uint8Array, encoding: Encoding): number {
  if (encoding === "utf-8") {
    const tail = bytes.subarray(-3);
    const lead = tail.findLastIndex((byte) => byte >= 0xc0);
    return lead === -1 ? bytes.length : bytes.length - tail.length + lead;
  }
  const even = bytes.length - (bytes.length % 2);
  const high = bytes[encoding === "utf-16le" ? even - 1 : even - 2] ?? 0;
  return high >= 0xd8 && high <= 0xdb ? even - 2 : even;
}

function* decode(bytes: Uint8Array, encoding: Encoding): Generator<string> {
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch (cause) {
    yield new TextDecoder(encoding).decode(bytes).split("\ufffd", 1).join("");
    throw new InputError("BAD_ENCODING", `not valid ${encoding}; save the file as UTF-8`, { cause });
  }
  yield text;
}
