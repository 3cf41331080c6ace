import { concat, encodeDeployData, getCreate2Address, getCreateAddress, keccak256, stringToHex } from "viem";
import type { Hex } from "../core/checkpoint";
import { RejectedError, UnavailableError } from "../core/errors";
import type { Connection } from "./connection";
import { ABIS, view } from "./contracts";
import { anchorBytecode, profilesBytecode } from "./generated/bytecode";
import { chainLabel, isLocalChain, type Contracts, type Network } from "./network";
import { RpcError } from "./rpc-node";
import type { Submission, Submitter } from "./submitter";
import { sameHex } from "./values";

/** The deterministic deployment proxy, which most EVM chains have here. Its calldata is a salt, then the code. */
export const FACTORY: Hex = "0x4e59b44847b379578588920cA78FbF26c0B4956C";
const FACTORY_CODE = `0x7f${"ff".repeat(31)}e03601600081602082378035828234f58015156039578182fd5b8082525050506014600cf3`;
const SALT = keccak256(stringToHex("tml-anchor"));

export interface Deployed {
  /** The connection's network, with the contracts' addresses and their first block. */
  network: Network;
  /** What had to be sent. It is empty if all was there. */
  transactions: Submission[];
}

function creationCodes(): [anchor: Hex, profiles: Hex] {
  const args = [addressOf(anchorBytecode)] as const;
  return [anchorBytecode, encodeDeployData({ abi: ABIS.profiles, bytecode: profilesBytecode, args })];
}

function addressOf(bytecode: Hex): Hex {
  return getCreate2Address({ from: FACTORY, salt: SALT, bytecode });
}

/** Where `deployContracts` puts this version's contracts, on every chain and whoever pays. */
export function contractAddresses(): Contracts {
  const [anchor, profiles] = creationCodes().map(addressOf) as [Hex, Hex];
  // The anchor's constructor creates these two, in this order.
  const keys = getCreateAddress({ from: anchor, nonce: 1n });
  const delegations = getCreateAddress({ from: anchor, nonce: 2n });
  return { anchor, keys, delegations, profiles };
}

/**
 * Deploys whichever contracts the chain lacks. It may be run again, after a failure too.
 *
 * @example
 * const connection = new Connection(parseNetwork({ chainId, rpcUrl, contracts: contractAddresses() }));
 * const { network } = await deployContracts(connection, new FundedAccount(connection, payer));
 */
export async function deployContracts(connection: Connection, payer: Submitter): Promise<Deployed> {
  const contracts = contractAddresses();
  const transactions: Submission[] = [];
  let startBlock = (await connection.hasCode(contracts.anchor))
    ? await firstBlock(connection, contracts.anchor)
    : undefined;
  for (const code of creationCodes()) {
    const address = addressOf(code);
    if (await connection.hasCode(address)) continue;
    await ensureFactory(connection);
    const { transaction, blockNumber } = await payer.submit({ to: FACTORY, data: concat([SALT, code]) });
    // The next step must not ask a node that has yet to see this one.
    if (!(await connection.until(async () => (await connection.hasCode(address)) || undefined, 60_000))) {
      throw new UnavailableError(
        "NO_CONTRACT",
        `transaction ${transaction} was mined, but ${address} has no code`,
      );
    }
    transactions.push({ transaction, blockNumber });
    startBlock ??= blockNumber;
  }
  return { network: { ...connection.network, contracts, startBlock: startBlock ?? 0 }, transactions };
}

/** Checks that a network's four addresses hold contracts that name each other. */
export async function checkDeployment(connection: Connection): Promise<void> {
  const { contracts } = connection.network;
  const found = {
    keys: await view(connection, "anchor", "keys", []),
    delegations: await view(connection, "anchor", "delegations", []),
    anchor: await view(connection, "profiles", "anchor", []),
  };
  for (const name of ["keys", "delegations", "anchor"] as const) {
    if (sameHex(found[name], contracts[name])) continue;
    throw new RejectedError("WRONG_CONTRACT", `contracts.${name}: the other contracts use ${found[name]}`);
  }
}

async function ensureFactory(connection: Connection): Promise<void> {
  if (await connection.hasCode(FACTORY)) return;
  if (!isLocalChain(connection.network)) {
    const message = `${chainLabel(connection.network)} has no CREATE2 factory at ${FACTORY}; deploy that first, or use Ignition`;
    throw new RejectedError("NO_FACTORY", message);
  }
  // anvil knows Hardhat's name for the method too.
  await connection.request("hardhat_setCode", FACTORY, FACTORY_CODE);
}

/** Bisects for the block that created a contract. A node without old states gives an earlier, safe one. */
async function firstBlock(connection: Connection, address: Hex): Promise<number> {
  let low = connection.network.startBlock;
  try {
    for (let high = (await connection.head()).number; low < high;) {
      const blockNumber = Math.floor((low + high) / 2);
      if (await connection.hasCode(address, { blockNumber })) high = blockNumber;
      else low = blockNumber + 1;
    }
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
  }
  return low;
}
