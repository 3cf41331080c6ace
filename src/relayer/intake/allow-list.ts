import { decodeFunctionData, encodeFunctionData, type Abi } from "viem";
import { ABIS, type Deployment } from "../../chain/contracts";
import type { ContractName } from "../../chain/network";
import type { ContractCall } from "../../chain/submitter";
import { sameHex } from "../../chain/values";
import type { Hex } from "../../core/checkpoint";
import { RejectedError } from "../../core/errors";

const MAX_MULTICALL = 8;

/**
 * Refuses all but the signed forms of the network's own contracts, alone or in one `multicall`. Any other
 * function would act in the relayer's name: `revokeKey` could revoke its account for good.
 */
export function checkAllowed({ contracts }: Deployment, { to, data }: ContractCall): void {
  const contract = (Object.keys(contracts) as ContractName[]).find((name) => sameHex(contracts[name], to));
  if (!contract) refuse(`${to} is not one of the network's contracts`);
  const abi: Abi = ABIS[contract];
  const outer = decode(abi, data);
  const inner = outer.functionName === "multicall" ? (outer.args?.[0] as Hex[]) : [data];
  if (inner.length === 0 || inner.length > MAX_MULTICALL)
    refuse(`a multicall holds 1 to ${MAX_MULTICALL} calls`);
  for (const { functionName } of inner.map((call) => decode(abi, call))) {
    if (!functionName.endsWith("BySig")) refuse(`${functionName} is not a signed form, and is not relayed`);
  }
}

/** Only the one standard encoding passes, so that padding can neither run up gas nor disguise a replay. */
function decode(abi: Abi, data: Hex): { functionName: string; args?: readonly unknown[] } {
  try {
    const call = decodeFunctionData({ abi, data });
    if (encodeFunctionData({ abi, ...call }) === data) return call;
  } catch {
    // Refused below.
  }
  return refuse("the data is not the standard encoding of one of the contract's functions");
}

function refuse(cause: string): never {
  throw new RejectedError("CALL_NOT_ALLOWED", cause);
}
