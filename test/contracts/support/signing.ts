import {
  MaxUint256,
  type BaseContract,
  type ContractTransactionResponse,
  type ParamType,
  type TypedDataDomain,
  type TypedDataField,
} from "ethers";
import type { SignedCalls } from "../../../typechain-types";
import type { Account } from "./system";

export interface SignOptions {
  /** The wallet for which the key signs. */
  account?: string;
  nonce?: bigint;
  deadline?: bigint | number;
  domain?: TypedDataDomain;
}

export async function domainOf(contract: BaseContract): Promise<TypedDataDomain> {
  const { name, version, chainId, verifyingContract } = await (contract as SignedCalls).eip712Domain();
  return { name, version, chainId, verifyingContract };
}

function capitalized(name: string) {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/**
 * The `Authorization` for `method(...args)`. Its EIP-712 type is derived from the ABI by the rule that
 * `ISignedCalls` states, so a type hash that departs from that rule fails.
 */
export async function authorize(
  contract: BaseContract,
  key: Account,
  method: string,
  args: unknown[],
  options: SignOptions = {},
) {
  const account = options.account ?? key.address;
  const nonce = options.nonce ?? (await (contract as SignedCalls)["nonces(address,uint192)"](account, 0));
  const consent = { account, nonce, deadline: options.deadline ?? MaxUint256 };

  const types: Record<string, TypedDataField[]> = {};
  const field = ({ name, type, components }: ParamType): TypedDataField => {
    if (!components) return { name, type };
    types[capitalized(name)] = components.map(field);
    return { name, type: capitalized(name) };
  };
  const { inputs } = contract.getFunction(method).fragment;
  types[capitalized(method)] = [
    ...inputs.map(field),
    { name: "account", type: "address" },
    { name: "nonce", type: "uint256" },
    { name: "deadline", type: "uint256" },
  ];
  const message = { ...Object.fromEntries(inputs.map(({ name }, index) => [name, args[index]])), ...consent };
  const signature = await key.signTypedData(
    { ...(await domainOf(contract)), ...options.domain },
    types,
    message,
  );
  return { ...consent, signature };
}

/** Makes `actor` call `method`. */
export type Send = (
  contract: BaseContract,
  actor: Account,
  method: string,
  ...args: unknown[]
) => Promise<ContractTransactionResponse>;

export const sendDirect: Send = (contract, actor, method, ...args) =>
  contract.connect(actor).getFunction(method)(...args);

export const sendSigned: Send = async (contract, actor, method, ...args) =>
  contract.getFunction(`${method}BySig`)(...args, await authorize(contract, actor, method, args));
