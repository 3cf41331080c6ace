import { decodeEventLog, decodeFunctionResult, encodeEventTopics, encodeFunctionData } from "viem";
import type { Abi, ContractEventArgsFromTopics, ContractEventName } from "viem";
import type { ContractFunctionArgs, ContractFunctionName, ContractFunctionReturnType } from "viem";
import type { Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import type { Connection, ReadOptions } from "./connection";
import { anchorAbi, delegationsAbi, keysAbi, profilesAbi } from "./generated/abis";
import { chainLabel, type ContractName, type Network } from "./network";
import type { RawLog } from "./rpc-values";
import { sameHex } from "./values";

/** Each contract's ABI, under the name that a network file gives it. */
export const ABIS: {
  anchor: typeof anchorAbi;
  keys: typeof keysAbi;
  delegations: typeof delegationsAbi;
  profiles: typeof profilesAbi;
} = { anchor: anchorAbi, keys: keysAbi, delegations: delegationsAbi, profiles: profilesAbi };

export type AbiOf<C extends ContractName> = (typeof ABIS)[C];

const DOMAIN_NAMES: Record<ContractName, string> = {
  anchor: "TMLAnchor",
  keys: "KeyRegistry",
  delegations: "DelegationRegistry",
  profiles: "ModelProfileRegistry",
};

/** What a signature is bound to: a chain, and the contracts on it. */
export type Deployment = Pick<Network, "chainId" | "contracts">;

export interface Domain {
  name: string;
  version: string;
  chainId: number;
  verifyingContract: Hex;
}

/** A contract's EIP-712 domain. */
export function domainOf({ chainId, contracts }: Deployment, contract: ContractName): Domain {
  return { name: DOMAIN_NAMES[contract], version: "1", chainId, verifyingContract: contracts[contract] };
}

/** Calls a view of one of the contracts. */
export async function view<C extends ContractName, F extends ContractFunctionName<AbiOf<C>, "view">>(
  connection: Connection,
  contract: C,
  name: F,
  args: ContractFunctionArgs<AbiOf<C>, "view", F>,
  options?: ReadOptions,
): Promise<ContractFunctionReturnType<AbiOf<C>, "view", F>> {
  const { network } = connection;
  const to = network.contracts[contract];
  const item = { abi: ABIS[contract] as Abi, functionName: name as string };
  const data = await connection.call(
    { to, data: encodeFunctionData({ ...item, args: args as unknown[] }) },
    options,
  );
  try {
    return decodeFunctionResult({ ...item, data }) as ContractFunctionReturnType<AbiOf<C>, "view", F>;
  } catch {
    const message = `${chainLabel(network)} has no ${DOMAIN_NAMES[contract]} at ${to}; check the network file`;
    throw new UnavailableError("NO_CONTRACT", message);
  }
}

/** The first topic of an event. */
export function topicOf<C extends ContractName>(contract: C, name: ContractEventName<AbiOf<C>>): Hex {
  return encodeEventTopics({ abi: ABIS[contract] as Abi, eventName: name as string })[0] as Hex;
}

/** Decodes the events of one name among `logs`. Look-alikes from other addresses are left out. */
export function eventsOf<C extends ContractName, E extends ContractEventName<AbiOf<C>>>(
  { contracts }: Deployment,
  contract: C,
  name: E,
  logs: readonly RawLog[],
): { args: ContractEventArgsFromTopics<AbiOf<C>, E>; log: RawLog }[] {
  const topic = topicOf(contract, name);
  return logs
    .filter(({ address, topics }) => topics[0] === topic && sameHex(address, contracts[contract]))
    .map((log) => {
      try {
        const topics = log.topics as [Hex, ...Hex[]];
        const { args } = decodeEventLog({ abi: ABIS[contract] as Abi, topics, data: log.data });
        return { args: args as unknown as ContractEventArgsFromTopics<AbiOf<C>, E>, log };
      } catch {
        throw new UnavailableError(
          "BAD_REPLY",
          `the node gave a malformed event in block ${log.blockNumber}`,
        );
      }
    });
}
