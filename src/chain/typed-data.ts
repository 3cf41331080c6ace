import { hashTypedData, type AbiParameter } from "viem";
import { z } from "zod";
import { InputError } from "../core/errors";
import { quote } from "../core/json-value";
import { conform } from "../core/schema";
import { ABIS, domainOf, type Deployment } from "./contracts";
import type { ContractName } from "./network";
import { signableInputs, writeDigest, type WriteRequest } from "./signed-write";
import { addressSchema, bytes32Schema, fromSeconds } from "./values";

const uint = z
  .union(
    [z.int().nonnegative(), z.string().regex(/^\d{1,78}$/, "expected a whole number")],
    "expected a whole number",
  )
  .transform(BigInt);

const envelopeSchema = z.object({
  domain: z.strictObject({
    name: z.string(),
    version: z.string(),
    chainId: z.int().positive(),
    verifyingContract: addressSchema,
  }),
  types: z.record(z.string(), z.array(z.object({ name: z.string(), type: z.string() }))),
  primaryType: z.string(),
  message: z.looseObject({
    account: addressSchema,
    nonce: uint,
    deadline: uint.refine((seconds) => seconds < 2n ** 40n, "expected a time in seconds"),
  }),
});

/**
 * Reads back the JSON of `typedDataOf`, with large numbers as strings. It refuses anything that is not exactly a
 * write to one of these contracts, so what it returns is what a signature would allow. Every address of
 * `deployment` is that of the one contract that the data names.
 */
export function parseTypedData(
  value: unknown,
  place: string,
): { deployment: Deployment; request: WriteRequest } {
  const data = conform(envelopeSchema, value, place, "BAD_REQUEST");
  const { chainId, verifyingContract: at } = data.domain;
  const deployment = { chainId, contracts: { anchor: at, keys: at, delegations: at, profiles: at } };
  const contract = (Object.keys(ABIS) as ContractName[]).find(
    (each) => domainOf(deployment, each).name === data.domain.name,
  );
  const name = data.primaryType.charAt(0).toLowerCase() + data.primaryType.slice(1);
  const inputs = contract && signableInputs(contract, name);
  if (!contract || !inputs) {
    throw new InputError(
      "BAD_REQUEST",
      `${place}: ${quote(data.primaryType)} of ${quote(data.domain.name)} is no write of ours`,
    );
  }
  const { account, nonce, deadline, ...given } = data.message;
  const values = conform(structSchema(inputs), given, `${place}: message`, "BAD_REQUEST");
  const args = inputs.map((input) => values[input.name ?? ""]);
  const request = { contract, name, args, account, nonce, deadline: fromSeconds(deadline) };
  try {
    // A wallet hashes the file as it stands, so that must be the very digest that the contract will check.
    if (hashTypedData(data) === writeDigest(deployment, request)) return { deployment, request };
  } catch {
    // Types that cannot be hashed are refused below, as those that differ are.
  }
  throw new InputError("BAD_REQUEST", `${place}: its types, domain or values are not those of ${name}`);
}

function structSchema(inputs: readonly AbiParameter[]): z.ZodType<Record<string, unknown>> {
  return z.strictObject(Object.fromEntries(inputs.map((input) => [input.name ?? "", valueSchema(input)])));
}

const SCALARS: Record<string, z.ZodType> = {
  address: addressSchema,
  bytes32: bytes32Schema,
  bool: z.boolean(),
  string: z.string(),
};

function valueSchema(input: AbiParameter): z.ZodType {
  if ("components" in input) return structSchema(input.components);
  if (input.type.endsWith("[]")) return z.array(valueSchema({ type: input.type.slice(0, -2) }));
  return SCALARS[input.type] ?? uint;
}
