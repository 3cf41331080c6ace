import { z } from "zod";
import { fromHex } from "../core/bytes";
import { InputError } from "../core/errors";
import { conform } from "../core/schema";
import { HEADER_HEX, parseHeader, type BitcoinNetwork, type HeaderSource } from "./header";

const HeaderList = z.array(
  z.object({
    height: z.int().min(0),
    header: z.string().regex(HEADER_HEX, "expected a block header as 160 hex digits"),
  }),
);

/**
 * A list of `{height, header}` that the user trusts to be final. Their work is still checked.
 *
 * @example
 * const source = trustedHeaders([{ height: 358391, header: "02000000b963…" }]);
 */
export function trustedHeaders(
  list: unknown,
  { name = "the trusted headers", network }: { name?: string; network?: BitcoinNetwork } = {},
): HeaderSource {
  const headers = new Map<number, string>();
  for (const { height, header } of conform(HeaderList, list, name, "BAD_HEADERS")) {
    const hex = header.toLowerCase();
    if ((headers.get(height) ?? hex) !== hex) {
      throw new InputError("BAD_HEADERS", `${name}: block ${height} has two different headers`);
    }
    headers.set(height, hex);
  }
  return {
    name,
    network,
    trusted: true,
    header(height) {
      const hex = headers.get(height);
      return Promise.resolve(hex === undefined ? undefined : parseHeader(fromHex(hex)));
    },
  };
}
