const MAX_UNITS = 512;

/** A stranger's text, fit to store. graph-node would drop a NUL, so that "a\0" passed for "a". */
export function storable(text: string): string {
  let kept = text;
  if (text.length > MAX_UNITS) {
    // Half a surrogate pair would fail the whole subgraph.
    const splitsPair = (text.charCodeAt(MAX_UNITS - 1) & 0xfc00) === 0xd800;
    kept = text.substring(0, splitsPair ? MAX_UNITS - 1 : MAX_UNITS) + "…";
  }
  return kept.split("\0").join("\ufffd");
}
