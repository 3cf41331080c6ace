import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { FundedAccount } from "../../chain/account";
import type { Connection } from "../../chain/connection";
import { contractAddresses, deployContracts } from "../../chain/deploy";
import { readSigner } from "../../chain/key-file";
import { chainLabel, parseNetwork, type Network } from "../../chain/network";
import { openConnection, privateRpcUrls, writeNetwork } from "../../chain/network-file";
import { presetNetwork, type PresetName } from "../../chain/presets";
import { chainIdOf, RpcNode } from "../../chain/rpc-node";
import type { Submitter } from "../../chain/submitter";
import { InputError } from "../../core/errors";
import { readJson } from "../../io/read-file";
import { PUBLIC_CALENDARS } from "../../ots/allow-list";
import { note, report, warn, type OutputOptions } from "../output";
import { fieldLines } from "./acting";

export interface DeployOptions extends OutputOptions {
  chain?: PresetName;
  rpcUrl?: string;
  key?: string;
  out: string;
  relayerUrl?: string;
  subgraphUrl?: string;
  dryRun?: boolean;
}

/** The Bitcoin side of a public chain's network file. */
const PUBLIC_BITCOIN = {
  calendars: { urls: PUBLIC_CALENDARS },
  bitcoin: { source: "esplora", url: "https://blockstream.info/api", network: "mainnet" },
};

export async function deploy(options: DeployOptions): Promise<void> {
  const contracts = contractAddresses();
  if (options.dryRun)
    return report(options, { contracts }, "On every chain, the addresses are:", ...fieldLines(contracts));
  const connection = await openConnection(await plannedNetwork(options));
  const { network, transactions } = await deployContracts(connection, payerOnDemand(connection, options));
  await writeNetwork(options.out, network);
  if (network.rpcUrl === undefined) warn(`${options.out} names no node; add a public one with --rpc-url`);
  if (!network.calendars)
    warn(`${options.out} names no calendars; add some to have roots stamped on Bitcoin`);
  report(
    options,
    { file: options.out, chainId: network.chainId, contracts, startBlock: network.startBlock, transactions },
    `The contracts ${transactions.length > 0 ? "are now" : "were already"} on ${chainLabel(network)}.`,
    ...fieldLines({ ...contracts, "first block": network.startBlock, "network file": options.out }),
  );
}

/** All is checked here, before any gas is spent. */
async function plannedNetwork({
  chain,
  rpcUrl,
  relayerUrl,
  subgraphUrl,
  out,
}: DeployOptions): Promise<Network> {
  if (!existsSync(dirname(out))) throw new InputError("FILE_MISSING", `${dirname(out)}: no such folder`);
  if (rpcUrl !== undefined && /^[^/]*\/\/[^/]*@/.test(rpcUrl)) {
    throw new InputError(
      "BAD_URL",
      "--rpc-url goes into a public file; put a URL with a password in TML_RPC_URL",
    );
  }
  const contracts = contractAddresses();
  const preset = chain === undefined ? undefined : { ...presetNetwork(chain), ...PUBLIC_BITCOIN };
  // Not `readNetwork`, which would make a relative path in the file absolute.
  const earlier = existsSync(out) ? parseNetwork(await readJson(out), out) : undefined;
  const chainId = preset?.chainId ?? (await askChainId(rpcUrl)) ?? earlier?.chainId;
  if (chainId === undefined)
    throw new InputError("NO_NETWORK", "name a chain with --chain, --rpc-url or TML_RPC_URL");
  if (earlier && (earlier.chainId !== chainId || earlier.contracts.anchor !== contracts.anchor)) {
    throw new InputError(
      "FILE_EXISTS",
      `${out} is for another chain or other contracts; choose another file with --out`,
    );
  }
  const given = Object.entries({ rpcUrl, relayerUrl, subgraphUrl }).filter(([, url]) => url !== undefined);
  return parseNetwork(
    { ...preset, ...earlier, ...Object.fromEntries(given), chainId, contracts },
    "the options",
  );
}

async function askChainId(rpcUrl: string | undefined): Promise<number | undefined> {
  const url = rpcUrl ?? (await privateRpcUrls())[0];
  return url === undefined ? undefined : chainIdOf(new RpcNode(url));
}

/** Asks for the key only if something must be sent. */
function payerOnDemand(connection: Connection, { key }: DeployOptions): Submitter {
  let account: FundedAccount | undefined;
  const open = async (): Promise<FundedAccount> => {
    const signer = await readSigner(key, "TML_DEPLOYER_KEY");
    if (!signer)
      throw new InputError("NO_KEY", "the contracts must be deployed; give --key, or set TML_DEPLOYER_KEY");
    note(`Deploying to ${chainLabel(connection.network)} from ${signer.address}`);
    return new FundedAccount(connection, signer);
  };
  return { submit: async (call) => (account ??= await open()).submit(call) };
}
