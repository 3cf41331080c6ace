import { closeLog } from "../../lantern/succession";
import { report } from "../output";
import { fieldLines } from "./acting";
import type { RotateFlags } from "./key";
import { asOwner, ledgerOf } from "./owner";

export async function close(flags: RotateFlags & { keepKey?: boolean }): Promise<void> {
  const { reason, compromisedAt, keepKey } = flags;
  const dir = await ledgerOf(flags);
  const result = await asOwner(flags, (options) =>
    closeLog(dir, { ...options, reason, compromisedAt, keepKey, newKey: { keyFile: flags.newKey } }),
  );
  if (!result) return;
  const { closed, successor, signer, lastGoodSizes } = result;
  const sizes = Object.entries(lastGoodSizes).map(([chainId, size]) => `${size} on chain ${chainId}`);
  report(
    flags,
    result,
    "The log is closed. tml anchor goes on in its successor.",
    ...fieldLines({ closed, "last good size": sizes.join(", ") || undefined, successor, signer }),
  );
}
