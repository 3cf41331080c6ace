import { z } from "zod";
import { quote } from "../../../core/json-value";
import { decode, hashSchema, nameSchema, tickSchema } from "../artefacts/encoding";
import { isSignedBy, signatureSchema } from "../artefacts/key";
import { PqaiError } from "../errors";

/**
 * `update_fingerprint` lets a rotation take new answers, `update_provenance` lets it take a new build, and
 * `rotate_profile` lets it change anything.
 */
export const PERMISSIONS = ["rotate_profile", "update_fingerprint", "update_provenance"] as const;

export type Permission = (typeof PERMISSIONS)[number];

export const delegationSchema = z.strictObject({
  delegation_id: nameSchema,
  model_id: nameSchema,
  /** The `keyId` of the delegate's key. */
  delegate: hashSchema,
  permissions: z.array(z.enum(PERMISSIONS)).min(1).max(PERMISSIONS.length),
  tick_issued: tickSchema,
  tick_expiry: tickSchema,
  signature_pq: signatureSchema,
});

/** PQAI Annex K.2. */
export type AlignmentDelegation = z.infer<typeof delegationSchema>;

export interface DelegatedAct {
  modelId: string;
  /** The `keyId` of the key that acts. */
  delegate: string;
  needs: readonly Permission[];
  tick: number;
}

/** Gives the delegation if a governance key signed it and it covers `act`, and otherwise throws. */
export function verifyDelegation(
  given: unknown,
  governanceKeys: readonly string[],
  { modelId, delegate, needs, tick }: DelegatedAct,
): AlignmentDelegation {
  const delegation = decode(delegationSchema, given, "the delegation", "E_PROFILE_INVALID");
  const { permissions } = delegation;
  const refuse = (problem: string): never => {
    throw new PqaiError("E_PROFILE_INVALID", `the delegation ${quote(delegation.delegation_id)} ${problem}`);
  };
  if (!isSignedBy(delegation, governanceKeys)) refuse("is not signed by a trusted governance key");
  if (delegation.model_id !== modelId) refuse("is for another model");
  if (delegation.delegate !== delegate) refuse("is for another key");
  if (tick < delegation.tick_issued) refuse("is not valid yet");
  if (tick > delegation.tick_expiry) refuse("has expired");
  const lacking = needs.find((need) => !permissions.includes(need));
  if (lacking && !permissions.includes("rotate_profile")) refuse(`lacks the permission ${lacking}`);
  return delegation;
}
