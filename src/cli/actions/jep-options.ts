import { InputError } from "../../core/errors";
import { readJson, readText } from "../../io/read-file";
import type { Mode } from "../../protocols/jep/act";
import { parseKeySet } from "../../protocols/jep/keys/did";
import { readAuditKey } from "../../protocols/jep/keys/key-file";
import { linesOf, type ChainOptions } from "../../protocols/jep/replay";
import type { VerifyOptions } from "../../protocols/jep/verify";
import type { OutputOptions } from "../output";

export interface ChainFlags extends OutputOptions {
  keys?: string;
  decrypt?: string[];
  governor?: string[];
  threshold?: number;
}

export interface ModeFlags {
  mode?: Mode;
  platform?: string;
  endorsement?: string;
}

export async function chainOptions({
  keys,
  decrypt = [],
  governor,
  threshold,
}: ChainFlags): Promise<ChainOptions> {
  if (threshold !== undefined && !governor)
    throw new InputError("BAD_USAGE", "--threshold goes with --governor");
  return {
    keys: keys === undefined ? undefined : parseKeySet(await readJson(keys), keys),
    auditKeys: await Promise.all(decrypt.map((path) => readAuditKey(path))),
    governance: governor && {
      governors: governor,
      threshold: threshold ?? Math.floor(governor.length / 2) + 1,
    },
  };
}

export async function modeOptions({ mode, platform: id, endorsement }: ModeFlags): Promise<VerifyOptions> {
  if (id === undefined && endorsement === undefined) return { mode };
  if (id === undefined || endorsement === undefined) {
    throw new InputError("BAD_USAGE", "--platform and --endorsement go together");
  }
  return { mode, platform: { id, endorsement: await readText(endorsement) } };
}

export async function readLines(path: string): Promise<string[]> {
  return linesOf(await readText(path)).map(({ jws }) => jws);
}
