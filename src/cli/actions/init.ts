import { readNetwork } from "../../chain/network-file";
import { initLedger } from "../../lantern/init";
import type { PrivacyMode } from "../../ledger/folder";
import { report } from "../output";
import { address, fieldLines } from "./acting";
import { requirePassphrase } from "./key-file";
import { asOwner } from "./owner";
import type { OwnerFlags } from "./owner-options";

export interface InitFlags extends Pick<OwnerFlags, "json" | "payer" | "print" | "out"> {
  dir: string;
  network?: string[];
  model?: string;
  frameworkHash?: string;
  privacy?: PrivacyMode;
  encrypt?: boolean;
  signerKey?: string;
  owner?: string;
  ownerKey?: string;
  guard?: string;
}

export async function init({ network = [], ...flags }: InitFlags): Promise<void> {
  const { dir, guard, privacy, frameworkHash, ownerKey: key } = flags;
  if (flags.encrypt) await requirePassphrase();
  const networks = await Promise.all(network.map(readNetwork));
  const owner = flags.owner === undefined ? undefined : address(flags.owner, "--owner");
  const result = await asOwner({ ...flags, key }, (options) =>
    initLedger(dir, {
      ...options,
      modelId: flags.model,
      privacy,
      frameworkHash,
      networks,
      owner,
      signer: { keyFile: flags.signerKey },
      guard,
    }),
  );
  if (!result) return;
  const { created, modelId: model, signer = "missing; see tml key rotate", logId: log, chainIds } = result;
  const chains =
    chainIds.length > 0 ? `chain ${chainIds.join(", ")}` : "no chain yet; add one with --network";
  report(
    flags,
    { dir, ...result },
    `${created ? "Created" : "Kept"} the ledger in ${dir}`,
    ...fieldLines({ model, owner: result.owner, signer, log, "open on": chains }),
  );
}
