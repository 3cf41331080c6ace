import { encodeFunctionData, type Abi, type ContractFunctionArgs, type ContractFunctionName } from "viem";
import { InputError, messageOf } from "../core/errors";
import { ABIS, type AbiOf, type Deployment } from "./contracts";
import type { ContractName } from "./network";
import type { ContractCall } from "./submitter";

/** A change to one of the contracts, before it is settled who makes it, on which chain, and who pays. */
export interface Write {
  contract: ContractName;
  /** The function's name, in its direct form. */
  name: string;
  args: readonly unknown[];
}

/** Checks a write's arguments against the ABI at compile time. */
export function write<C extends ContractName, F extends ContractFunctionName<AbiOf<C>, "nonpayable">>(
  contract: C,
  name: F,
  args: ContractFunctionArgs<AbiOf<C>, "nonpayable", F>,
): Write {
  return { contract, name, args: args as unknown[] };
}

/** The call by which an account, or a multisig, makes a write itself. */
export function directCall({ contracts }: Deployment, { contract, name, args }: Write): ContractCall {
  try {
    const data = encodeFunctionData({ abi: ABIS[contract] as Abi, functionName: name, args });
    return { to: contracts[contract], data };
  } catch (cause) {
    throw new InputError("BAD_ARGUMENT", `${name}: ${messageOf(cause).split("\n")[0]?.slice(0, 200)}`, {
      cause,
    });
  }
}

/** Cancels a write that was signed with `nonce`, and has not been sent. */
export function skipNonce(contract: ContractName, nonce: bigint): Write {
  return { contract, name: "skipNonce", args: [nonce >> 64n] };
}
