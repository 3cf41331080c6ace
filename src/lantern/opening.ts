import { AnchorClient, openLog } from "../chain/anchor";
import type { Connection } from "../chain/connection";
import type { Write } from "../chain/write";
import { UnavailableError } from "../core/errors";
import { currentLog, type Identity } from "./identity";
import type { Keyring } from "./keyring";

/** The write that opens the ledger's current log, if this chain still lacks it. */
export async function openingWrites(
  connection: Connection,
  identity: Identity,
  keys: Keyring,
): Promise<Write[]> {
  const client = new AnchorClient(connection);
  const { id, name, predecessor } = currentLog(identity);
  if (await client.log(id)) return [];
  const signer =
    (await keys.address("next")) ?? (await keys.address("signer")) ?? (await keys.signer()).address;
  // A chain that was added later never had the predecessor, and so cannot name it.
  const earlier = predecessor && (await client.log(predecessor));
  if (earlier && !earlier.closed) {
    throw new UnavailableError(
      "CLOSING_UNFINISHED",
      "the old log is still open here; run tml log close again",
    );
  }
  return [openLog({ name, signer, predecessor: earlier ? predecessor : undefined })];
}
