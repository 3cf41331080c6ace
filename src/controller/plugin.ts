import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import { InputError, messageOf } from "../core/errors";
import { conform } from "../core/schema";
import type { ControllerOptions } from "./options";

type Plugin = Pick<ControllerOptions, "gates" | "evaluator" | "reviewer">;

const FUNCTION = z.custom((value) => typeof value === "function", "expected a function");

/** Strict, because a misspelt export would otherwise leave a gate out in silence. */
const PLUGIN = z
  .strictObject({
    gates: z.array(z.unknown()).optional(),
    evaluator: FUNCTION.optional(),
    reviewer: FUNCTION.optional(),
  })
  .refine((plugin) => Object.keys(plugin).length > 0, "expected gates, an evaluator or a reviewer");

/** Runs a module that exports `gates`, `evaluator` or `reviewer`: by name, as its default, or from a default function. */
export async function loadPlugin(path: string): Promise<Plugin> {
  let exported: unknown;
  try {
    const module = (await import(pathToFileURL(resolve(path)).href)) as Record<string, unknown>;
    exported = module.default ?? { ...module };
    if (typeof exported === "function") exported = await (exported as () => unknown)();
  } catch (cause) {
    throw new InputError("BAD_PLUGIN", `${path}: ${messageOf(cause)}`, { cause });
  }
  return conform(PLUGIN, exported, path, "BAD_PLUGIN") as Plugin;
}
