import { bytesToBigInt, hashTypedData, type Abi, type AbiParameter } from "viem";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { ABIS, domainOf, type Deployment, type Domain } from "./contracts";
import type { ContractName } from "./network";
import type { Signer } from "./signer";
import type { ContractCall } from "./submitter";
import { toSeconds } from "./values";
import { directCall, type Write } from "./write";

/** A write that `account` is to sign, so that anyone may send it. */
export interface WriteRequest extends Write {
  account: Hex;
  nonce: bigint;
  /** In milliseconds. */
  deadline: number;
}

/** EIP-712 typed data, as `eth_signTypedData_v4` takes it. */
export interface TypedData {
  domain: Domain;
  types: Record<string, { name: string; type: string }[]>;
  primaryType: string;
  message: Record<string, unknown>;
}

const DOMAIN_FIELDS = { name: "string", version: "string", chainId: "uint256", verifyingContract: "address" };
const CONSENT_FIELDS = { account: "address", nonce: "uint256", deadline: "uint256" };

/**
 * Prepares a write for a wallet to sign, good until `deadline` in milliseconds. The nonce is the first under a random
 * key, so it needs no look-up and waits for no other write.
 *
 * @example
 * const request = requestWrite(closeLog(id, 120), owner, Date.now() + 3_600_000);
 * await relayer.submit(signedCall(network, request, await wallet.signTypedData(typedDataOf(network, request))));
 */
export function requestWrite(write: Write, account: Hex, deadline: number): WriteRequest {
  return {
    ...write,
    account,
    deadline,
    nonce: bytesToBigInt(crypto.getRandomValues(new Uint8Array(24))) << 64n,
  };
}

/** The parameters of a write that has a signed form, or `undefined` for any other name. */
export function signableInputs(contract: ContractName, name: string): readonly AbiParameter[] | undefined {
  const abi: Abi = ABIS[contract];
  const signed = abi.find((item) => item.type === "function" && item.name === `${name}BySig`);
  return signed?.type === "function" ? signed.inputs.slice(0, -1) : undefined;
}

/** What a wallet shows and signs. Its type is the function's parameters, then account, nonce and deadline. */
export function typedDataOf(deployment: Deployment, request: WriteRequest): TypedData {
  const { contract, name, args, account, nonce, deadline } = request;
  const inputs = signableInputs(contract, name);
  if (!inputs)
    throw new InputError("NO_SIGNED_FORM", `${name} has no signed form; send it from a funded account`);
  // Encoding the direct form checks the arguments.
  directCall(deployment, request);
  const primaryType = name.charAt(0).toUpperCase() + name.slice(1);
  const types: TypedData["types"] = { EIP712Domain: fields(DOMAIN_FIELDS) };
  types[primaryType] = [...declare(inputs, types), ...fields(CONSENT_FIELDS)];
  const values = Object.fromEntries(inputs.map((input, at) => [input.name, args[at]]));
  const message = { ...values, account, nonce, deadline: toSeconds(deadline) };
  return { domain: domainOf(deployment, contract), types, primaryType, message };
}

export function writeDigest(deployment: Deployment, request: WriteRequest): Hex {
  return hashTypedData(typedDataOf(deployment, request));
}

/** The call that carries a request and its account's signature. */
export function signedCall(deployment: Deployment, request: WriteRequest, signature: Hex): ContractCall {
  const { contract, name, args, account, nonce, deadline } = request;
  const authorization = { account, nonce, deadline: toSeconds(deadline), signature };
  return directCall(deployment, { contract, name: `${name}BySig`, args: [...args, authorization] });
}

/**
 * Signs a write, to be sent by anyone until `deadline`, in milliseconds.
 *
 * @example
 * const call = await signWrite(network, closeLog(id, 120), owner, Date.now() + 3_600_000);
 */
export async function signWrite(
  deployment: Deployment,
  write: Write,
  signer: Signer,
  deadline: number,
): Promise<ContractCall> {
  const request = requestWrite(write, signer.address, deadline);
  return signedCall(deployment, request, await signer.signHash(writeDigest(deployment, request)));
}

function fields(types: Record<string, string>): { name: string; type: string }[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

/** The EIP-712 fields of `inputs`. Each struct among them is added to `types` under its Solidity name. */
function declare(
  inputs: readonly AbiParameter[],
  types: TypedData["types"],
): { name: string; type: string }[] {
  return inputs.map((input) => {
    const { name = "", internalType = "" } = input;
    if (!("components" in input)) return { name, type: input.type };
    const type = internalType.replace(/^.*[ .]/, "");
    types[type] = declare(input.components, types);
    return { name, type };
  });
}
