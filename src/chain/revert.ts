import { decodeErrorResult } from "viem";
import type { Hex } from "../core/checkpoint";
import { RejectedError } from "../core/errors";
import { isObject, quote } from "../core/json-value";
import { RpcError } from "./rpc-node";
import { bytesSchema } from "./values";

/** A contract's revert data, as an error in plain words. */
export function explainRevert(data: Hex): RejectedError {
  try {
    const { args } = decodeErrorResult({ abi: [], data });
    return new RejectedError("CALL_REVERTED", `the contract refused: ${quote(String(args))}`);
  } catch {
    return new RejectedError("CALL_REVERTED", `the contract refused with ${data.slice(0, 10)}`);
  }
}

/** The contract's refusal that a node's error stands for, if it stands for one. */
export function asRevert(error: unknown): RejectedError | undefined {
  if (!(error instanceof RpcError) || !/revert/i.test(error.reason)) return undefined;
  // Hardhat and some providers wrap the data in an object.
  return explainRevert(
    bytesSchema.safeParse(isObject(error.data) ? error.data.data : error.data).data ?? "0x",
  );
}
