import { existsSync } from "node:fs";
import { z } from "zod";
import { readNetwork } from "../../chain/network-file";
import type { Hex } from "../../core/checkpoint";
import { InputError } from "../../core/errors";
import { conform } from "../../core/schema";
import { readJson, sourceName } from "../../io/read-file";
import { depositSchema, type DepositOptions } from "../../protocols/cts/deposit";
import { injectMessages, injectPrompt } from "../../protocols/cts/inject";
import { writeManifest, type ManifestOptions } from "../../protocols/cts/manifest";
import { readSchema } from "../../protocols/cts/schema";
import { ownTimestamp, proofPath, stampSchema } from "../../protocols/cts/stamp";
import { verifyManifest } from "../../protocols/cts/verify";
import { ZENODO_SANDBOX } from "../../protocols/cts/zenodo";
import { checkLines, exitWith, inline, note, report, warn, type OutputOptions } from "../output";
import { outcomeLines } from "./verdict-lines";

export type Flags = OutputOptions;
export type InjectFlags = Flags & { prompt?: string; messages?: string };
export type StampFlags = Flags & { network: string; again?: boolean };
export type DepositFlags = Flags & DepositOptions & { sandbox?: boolean; attach?: string[] };
export type ManifestFlags = Flags & ManifestOptions & { network: string };
export type VerifyFlags = Flags & { network?: string; schema?: string; model?: Hex; current?: string };

export async function validate(path: string, flags: Flags): Promise<void> {
  const { schema, hash } = await readSchema(path);
  const [principles, constraints] = [schema.principles.length, schema.constraints.length];
  const summary = `Valid: version ${schema.cts_version}, principles ${principles}, constraints ${constraints}`;
  report(flags, { hash, version: schema.cts_version, principles, constraints }, summary, `SHA-256: ${hash}`);
}

export async function inject(path: string, flags: InjectFlags): Promise<void> {
  const file = await readSchema(path);
  if (existsSync(proofPath(path))) await ownTimestamp(path, file);
  const { schema, hash } = file;
  if (flags.prompt !== undefined) {
    const prompt = injectPrompt(schema, flags.prompt);
    // The text goes to a model as it is, so nothing in it is escaped.
    return flags.json ? report(flags, { hash, prompt }) : void process.stdout.write(`${prompt}\n`);
  }
  if (flags.messages === undefined) throw new InputError("BAD_USAGE", "give --prompt or --messages");
  const chat = conform(
    z.array(z.looseObject({ role: z.string() })),
    await readJson(flags.messages),
    sourceName(flags.messages),
  );
  const messages = injectMessages(schema, chat);
  report({ json: true }, flags.json ? { hash, messages } : messages);
}

export async function stamp(path: string, flags: StampFlags): Promise<void> {
  const result = await stampSchema(path, await readNetwork(flags.network), flags);
  result.failures.forEach(warn);
  report(
    flags,
    result,
    `${inline(result.proof)} is the timestamp of ${result.hash}`,
    ...checkLines([result.bitcoin]),
  );
  if (result.bitcoin.status === "pending") note("Run this again later to upgrade the proof.");
  exitWith(result.bitcoin.status);
}

export async function deposit(path: string, flags: DepositFlags): Promise<void> {
  const doi = await depositSchema(path, {
    ...flags,
    url: flags.sandbox ? ZENODO_SANDBOX : flags.url,
    attachments: flags.attach,
  });
  report(
    flags,
    doi,
    inline(`DOI ${doi.identifier} is ${doi.status} at ${doi.url}`),
    inline(`Files: ${doi.files.join(", ")}`),
  );
  if (doi.status !== "published") note("The record is a private draft until you add --publish.");
}

export async function manifest(path: string, flags: ManifestFlags): Promise<void> {
  const written = await writeManifest(path, await readNetwork(flags.network), flags);
  report(flags, written, `Wrote ${inline(written.path)}`);
}

export async function verify(path: string, { model: modelId, ...flags }: VerifyFlags): Promise<void> {
  const network = flags.network === undefined ? undefined : await readNetwork(flags.network);
  const verdict = await verifyManifest(path, { ...flags, network, modelId });
  report(flags, verdict, ...outcomeLines(verdict, `The rules in ${sourceName(path)}`, []));
  exitWith(verdict.status);
}
