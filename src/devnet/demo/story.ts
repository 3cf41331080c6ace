import type { Check } from "../../core/check";
import { RejectedError } from "../../core/errors";
import type { Stack } from "../stack";
import type { Vendor } from "./vendors";

/** One scene of the demo, and what was seen in it. */
export interface DemoStep {
  title: string;
  lines: string[];
  /** The verifier's checks, where the scene ran it. */
  checks?: Check[];
}

export interface Story {
  stack: Stack;
  /** The first logs the user's file, if there is one. */
  vendors: [Vendor, Vendor, Vendor];
  signal?: AbortSignal;
}

/** Ends the demo if the product did not do what a scene is about to say that it did. */
export function insist(holds: boolean, what: string, found: unknown): asserts holds {
  if (!holds) throw new RejectedError("DEMO_FAILED", `expected ${what}, found ${JSON.stringify(found)}`);
}

/** The code with which `attempt` was refused, or nothing if it went through. */
export async function refusalOf(attempt: Promise<unknown>): Promise<string | undefined> {
  try {
    await attempt;
    return undefined;
  } catch (error) {
    if (error instanceof RejectedError) return error.code;
    throw error;
  }
}

export function short(hash: string): string {
  return `${hash.slice(0, 12)}…`;
}
