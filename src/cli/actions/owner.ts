import { join } from "node:path";
import { readKeyFile } from "../../chain/key-file";
import { chainLabel } from "../../chain/network";
import { openConnection, readNetwork } from "../../chain/network-file";
import { InputError } from "../../core/errors";
import { makeFolder, writeDurably } from "../../io/write-file";
import { readNetworks } from "../../lantern/networks";
import { OwnerNeededError, type OwnerOptions } from "../../lantern/owner";
import { note, report } from "../output";
import { keyPath, printable } from "./acting";
import type { OwnerFlags } from "./owner-options";
import { tell } from "./status";

/** The ledger's folder. A `--network` beside it must be one of its own, as its owner acts on them all. */
export async function ledgerOf({ dir, network }: OwnerFlags): Promise<string> {
  if (dir === undefined) throw new InputError("BAD_USAGE", "name the ledger with --dir");
  const named = network === undefined ? undefined : await readNetwork(network);
  const isNamed = ({ chainId, contracts }: NonNullable<typeof named>): boolean =>
    chainId === named?.chainId && contracts.anchor === named.contracts.anchor;
  if (!named || (await readNetworks(dir)).some(isNamed)) return dir;
  throw new InputError(
    "NO_NETWORK",
    `${dir} does not anchor to this ${chainLabel(named)}; add it with tml init`,
  );
}

/**
 * Runs an operation of a ledger's owner. With `--print`, whatever it needs signed is printed instead, and the
 * result is `undefined`.
 */
export async function asOwner<T>(
  flags: OwnerFlags,
  operation: (options: OwnerOptions) => Promise<T>,
): Promise<T | undefined> {
  const { key, payer, direct, print } = flags;
  if (!print && (flags.out ?? flags.account ?? flags.validFor) !== undefined) {
    throw new InputError("BAD_USAGE", "--out, --account and --valid-for go with --print");
  }
  const ownerKey = !print && (key !== undefined || direct) ? await readKeyFile(keyPath(flags)) : undefined;
  try {
    return await operation({
      ownerKey,
      payer: direct ? ownerKey : payer === undefined ? undefined : await readKeyFile(payer),
      unsigned: print !== undefined,
      onNotice: tell,
    });
  } catch (error) {
    if (!(error instanceof OwnerNeededError)) throw error;
    if (!print) {
      error.message += ". Give its key file, or add --print to have it sign elsewhere (see --help)";
      throw error;
    }
    await printWrites(flags, error);
    return undefined;
  }
}

async function printWrites(flags: OwnerFlags, { owner, writes }: OwnerNeededError): Promise<void> {
  const { out } = flags;
  const forms: { name: string; form: object }[] = [];
  for (const { network, write } of writes) {
    const form = await printable(await openConnection(network), write, { ...flags, account: owner });
    forms.push({ name: `${forms.length + 1}-${write.name}-${network.chainId}.json`, form });
  }
  if (out === undefined) {
    report({ json: true }, forms[0]?.form);
    if (forms.length > 1) note(`This is the first of ${forms.length} writes; --out FOLDER saves them all.`);
  } else {
    await makeFolder(out);
    for (const { name, form } of forms) {
      const text = JSON.stringify(
        form,
        (_, item: unknown) => (typeof item === "bigint" ? String(item) : item),
        2,
      );
      await writeDurably(join(out, name), `${text}\n`);
    }
    const files = forms.map(({ name }) => join(out, name));
    report(flags, { owner, files }, ...files);
  }
  const how = flags.print === "typed-data" ? "sign (see tml request)" : "send";
  note(
    `Have ${owner} ${how} ${out === undefined ? "it" : "them in order"}. Then run this command again to finish.`,
  );
}
