import { readKeyFile } from "../../chain/key-file";
import { openConnection } from "../../chain/network-file";
import type { Actor } from "../../chain/send";
import type { Signer } from "../../chain/signer";
import type { Gate } from "../../controller/gate";
import { currentLog, readIdentity } from "../../lantern/identity";
import { readNetworks } from "../../lantern/networks";
import { loadGuard } from "../../protocols/pqai/folder/folder";
import { readFolderSettings, settingPath, usesPqai } from "../../protocols/pqai/folder/settings";
import type { ModelGuard } from "../../protocols/pqai/guard/guard";
import type { Registry } from "../../protocols/pqai/guard/registry";
import type { HashOptions } from "../../protocols/pqai/model/weights";
import { keyPath, submitterFor } from "./acting";
import { ProgressBar } from "./progress";
import { asWriter } from "./writer";

/** The gate that `tml serve` adds for a ledger that is set up for PQAI. */
export async function pqaiGates(dir: string): Promise<Gate[]> {
  return usesPqai(dir) ? [await guardOf(dir)] : [];
}

/** Runs `work` with the ledger's guard, as the ledger's writer. */
export function withGuard<T>(dir: string, work: (guard: ModelGuard) => Promise<T>): Promise<T> {
  return asWriter(dir, "pqai", async (ledger) => {
    const guard = await guardOf(dir);
    await guard.attach(ledger);
    return work(guard).finally(() => guard.close());
  });
}

/** Shows the hashing of weights on stderr. */
export function hashProgress(): HashOptions {
  const bar = new ProgressBar();
  const onProgress = (done: number, total: number): void => {
    if (done >= total) return bar.clear();
    bar.update(`hashing ${Math.round(total / 2 ** 20).toLocaleString("en-US")} MiB`, done / total);
  };
  return { onProgress };
}

async function guardOf(dir: string): Promise<ModelGuard> {
  return loadGuard(dir, { ...hashProgress(), registries: await registriesOf(dir) });
}

/** The registry of each network to which the ledger anchors. */
async function registriesOf(dir: string): Promise<Registry[]> {
  const { registry: { key, payer, delegation } = {} } = await readFolderSettings(dir);
  const identity = await readIdentity(dir);
  if (!identity) return [];
  const [keyFile, payerFile] = [key, payer].map((path) => path && settingPath(dir, path));
  let signer: Signer | undefined;
  return Promise.all(
    (await readNetworks(dir)).map(async (network) => {
      const connection = await openConnection(network);
      const actor = async (): Promise<Actor> => ({
        signer: (signer ??= await readKeyFile(keyPath({ key: keyFile, dir }))),
        submitter: await submitterFor(connection, { payer: payerFile }),
      });
      return { connection, owner: identity.owner, logId: currentLog(identity).id, delegation, actor };
    }),
  );
}
