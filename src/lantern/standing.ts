import type { LogState } from "../chain/anchor";
import { RejectedError, UnavailableError } from "../core/errors";
import { forkError, holds } from "./history";
import type { LanternContext } from "./lane";

/** Throws unless the ledger can extend the log as a chain has it. */
export async function requireStanding(
  { reader, guard, keys }: LanternContext,
  { id, closed, revoked, signer, head }: LogState,
): Promise<void> {
  if (closed) {
    throw new RejectedError("LOG_CLOSED", `the log ${id} is closed; tml log close opens its successor`);
  }
  await reader.refresh();
  const role = await keys.roleOf(signer);
  if (head && !holds(reader, head)) {
    await guard.noteForeign(head, signer);
    throw forkError(reader, head, "the chain has anchored");
  }
  if (role === "retired") {
    // The reading may be older than the rotation, or a reorganisation has taken the rotation back.
    const message = `the chain still names the retired key ${signer}; if that lasts, run tml key rotate`;
    throw new UnavailableError("OLD_SIGNER", message);
  }
  if (revoked) {
    throw new RejectedError(
      "KEY_REVOKED",
      `the signing key ${signer}, or the log's owner, is revoked; tml key rotate replaces a signing key`,
    );
  }
  if (!role) {
    throw new RejectedError(
      "WRONG_SIGNER",
      `the log's signer is ${signer}, a key that this ledger does not hold; tml key rotate appoints a new one`,
    );
  }
}
