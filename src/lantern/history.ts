import { RejectedError } from "../core/errors";
import type { Head } from "../core/proof";
import type { LedgerReader } from "../ledger/reader";

/** Whether the ledger's history passes through `head`. */
export function holds(reader: LedgerReader, { size, root }: Head): boolean {
  return size <= reader.size && reader.root(size) === root;
}

/** The refusal to go on from a ledger that does not hold `head`. `source` says where the head was met. */
export function forkError(reader: LedgerReader, head: Head, source: string): RejectedError {
  const difference =
    head.size > reader.size
      ? `this ledger has only ${reader.size} entries`
      : `this ledger has the root ${reader.root(head.size)} there`;
  return new RejectedError(
    "FORK",
    `fork: ${source} the root ${head.root} at size ${head.size}, but ${difference}. If the ledger is a ` +
      "copy or an old backup, bring back the full log. If that is lost, or the signing key was stolen, " +
      "go on in a successor log: see tml log close --help",
  );
}
