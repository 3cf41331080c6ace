import { z } from "zod";
import type { Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import { URI } from "./action";
import { ATTESTATION, REGISTRATION } from "./agents";
import type { TrustOracle } from "./oracle";

const COMMAND = z
  .strictObject({
    readings: z.record(z.string(), z.number()),
    register: REGISTRATION,
    attest: ATTESTATION,
    score: URI,
  })
  .partial()
  .refine(
    (command) => Object.keys(command).length === 1,
    "expected one of readings, register, attest or score",
  );

/** Serves an operator of an oracle that runs inside a controller. */
export async function runCommand(oracle: TrustOracle, input: Json): Promise<Json> {
  const { readings, register, attest, score } = conform(COMMAND, input, "the command");
  if (attest) return { attestation: await oracle.attest(attest) };
  if (score) return { ...oracle.score(score) };
  if (register) await oracle.register(register);
  if (readings) oracle.push(readings);
  return {};
}
