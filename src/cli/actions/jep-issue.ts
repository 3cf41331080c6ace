import { existsSync } from "node:fs";
import { access, constants } from "node:fs/promises";
import { dirname } from "node:path";
import { InputError } from "../../core/errors";
import { isObject } from "../../core/json-value";
import { fileError, hashFile, readJson, readText } from "../../io/read-file";
import { writeDurably } from "../../io/write-file";
import type { Ledger } from "../../ledger/ledger";
import { LedgerReader } from "../../ledger/reader";
import type { Act } from "../../protocols/jep/act";
import { consentTo, issueReceipt, type Signing } from "../../protocols/jep/issue";
import { readReceiptSigner } from "../../protocols/jep/keys/key-file";
import type { Extensions } from "../../protocols/jep/receipt/extensions";
import { digestOf } from "../../protocols/jep/receipt/jws";
import { readReceipt, type Receipt } from "../../protocols/jep/receipt/receipt";
import { Registrar } from "../../protocols/jep/registrar";
import type { ChainOptions } from "../../protocols/jep/replay";
import { verifyChain } from "../../protocols/jep/verify";
import { exitWith, inline, report, warn } from "../output";
import type { When } from "./acting-options";
import { chainOptions, modeOptions, readLines, type ChainFlags, type ModeFlags } from "./jep-options";
import { asWriter, withAdvice } from "./writer";

interface Flags extends ChainFlags {
  key: string;
  dir?: string;
  extensions?: string;
  encryptTo?: string;
  cosign?: string[];
  with?: string[];
  consent?: boolean;
  erase?: boolean;
  private?: string;
}

type ContentFlags = Flags & { content?: string; what?: string; decision?: number };

export async function judge(path: string, flags: ContentFlags & { scope?: string }): Promise<void> {
  const starts = !existsSync(path) || (await readLines(path)).length === 0;
  const { governance } = starts ? await chainOptions(flags) : {};
  await add(path, { type: "judge", what: await whatOf(flags), scope: flags.scope, governance }, flags);
}

export async function refuse(
  path: string,
  flags: ContentFlags & { reason: string; policy?: string },
): Promise<void> {
  const what = await whatOf(flags);
  await add(
    path,
    { type: "refuse", what, inputHash: what, reason: flags.reason, policy: flags.policy },
    flags,
  );
}

export function delegate(
  path: string,
  flags: Flags & { to: string; scope?: string; acceptBy?: When; until?: When },
): Promise<void> {
  const { to, scope, acceptBy, until } = flags;
  const now = Date.now();
  return add(
    path,
    { type: "propose", to, scope, acceptBy: acceptBy?.(now), validUntil: until?.(now) },
    flags,
  );
}

export function accept(path: string, flags: Flags): Promise<void> {
  return add(path, { type: "accept" }, flags);
}

export function cancel(path: string, flags: Flags): Promise<void> {
  return add(path, { type: "cancel" }, flags);
}

export function withdraw(path: string, flags: Flags & { from?: string }): Promise<void> {
  return add(path, { type: "withdraw", from: flags.from }, flags);
}

export function terminate(path: string, flags: Flags & { pkd?: string }): Promise<void> {
  return add(path, { type: "terminate", pkd: flags.pkd }, flags);
}

export function dispute(path: string, flags: Flags): Promise<void> {
  return add(path, { type: "verify", mode: "open", result: "DISPUTED" }, flags);
}

export function resolve(path: string, flags: Flags & { outcome: string; statement: string }): Promise<void> {
  return add(
    path,
    { type: "resolve", valid: flags.outcome === "continue", statement: flags.statement },
    flags,
  );
}

export async function rotate(path: string, flags: Flags & { previous: string }): Promise<void> {
  const [previous, successor] = [await readReceiptSigner(flags.previous), await readReceiptSigner(flags.key)];
  await add(
    path,
    { type: "rotate", previous: previous.id, successor: successor.id },
    { ...flags, cosign: [flags.previous] },
  );
}

export async function audit(path: string, flags: Flags & ModeFlags): Promise<void> {
  const [lines, options] = [await readLines(path), await chainOptions(flags)];
  const { mode, result, error, receipts } = await verifyChain(lines, {
    ...options,
    ...(await modeOptions(flags)),
  });
  if (error) warn(`${error.code}: ${inline(error.message)}`);
  const act = { type: "verify", mode, result } as const;
  if (receipts.length === lines.length) await add(path, act, flags);
  else {
    // A damaged file is evidence, so it stays as it is. The receipt follows the good part, or the ledger's copy.
    const good = receipts.map(({ jws }) => jws);
    const { jws, id, hash } = await sign(good, act, flags, options, false);
    report(flags, { id, hash, jws }, jws);
  }
  exitWith(result === "VALID" ? "verified" : "invalid");
}

async function add(path: string, bare: Act, flags: Flags): Promise<void> {
  if (path === "-") throw new InputError("BAD_USAGE", "a chain to add to must be a file");
  const starts = (bare.type === "judge" || bare.type === "refuse") && !existsSync(path);
  const lines = starts ? [] : await readLines(path);
  const options = await chainOptions(flags);
  const act = { ...bare, extensions: await readExtensions(flags.extensions) };
  if (flags.consent) {
    const consent = await consentTo(lines, act, { ...options, signer: await readReceiptSigner(flags.key) });
    return report(flags, { consent }, consent);
  }
  // Found out before the ledger takes a receipt that the file would lack.
  await access(dirname(path), constants.W_OK).catch((cause: unknown) => {
    throw fileError(dirname(path), cause);
  });
  const { jws, id, hash, verb } = await sign(lines, act, flags, options, true);
  await writeDurably(path, `${[...lines, jws].join("\n")}\n`, { exclusive: starts });
  report(
    flags,
    { id, hash, verb, jws },
    `Added receipt ${id} as line ${lines.length + 1} of ${inline(path)}`,
  );
}

async function sign(
  lines: string[],
  act: Act,
  flags: Flags,
  options: ChainOptions,
  whole: boolean,
): Promise<Receipt> {
  const { dir } = flags;
  const signing: Signing = {
    signer: await readReceiptSigner(flags.key),
    cosigners: await Promise.all((flags.cosign ?? []).map((path) => readReceiptSigner(path))),
    consents: (await Promise.all((flags.with ?? []).map(readLines))).flat(),
    encryptTo: flags.encryptTo,
  };
  if (dir === undefined) {
    if (flags.erase || flags.private !== undefined)
      throw new InputError("BAD_USAGE", "--erase and --private need --dir");
    return issueReceipt(lines, act, { ...options, ...signing });
  }
  const content =
    flags.private === undefined ? undefined : await readText(flags.private, { maxBytes: 262_144 });
  const chain = lines[0] === undefined ? undefined : (await readReceipt(lines[0], options)).hash;
  const work = async (ledger: Ledger): Promise<Receipt> => {
    const registrar = new Registrar(ledger, options);
    const held = chain && heldCopy(registrar, chain, dir);
    if (whole && held && held.join() !== lines.join()) {
      throw new InputError(
        "CHAIN_DIFFERS",
        "the ledger's copy of this chain differs; get it with tml jep export",
      );
    }
    if (flags.erase && chain)
      return (await registrar.erase(chain, { ...signing, extensions: act.extensions })).receipt;
    return (await registrar.issue(act, { ...signing, chain, content })).receipt;
  };
  return asWriter(dir, "jep", work).catch((error: unknown) => {
    throw withAdvice(error, "leave out --dir and pass the receipt to tml jep submit");
  });
}

async function whatOf({ content, what, decision, dir, ...flags }: ContentFlags): Promise<string | undefined> {
  if ([content, what, decision, flags.private].filter((given) => given !== undefined).length !== 1) {
    throw new InputError(
      "BAD_USAGE",
      "say what was judged with one of: --content, --what, --decision, --private",
    );
  }
  if (decision !== undefined) {
    if (dir === undefined) throw new InputError("BAD_USAGE", "--decision needs --dir");
    const found = (await LedgerReader.open(dir)).record(decision);
    if (found) return digestOf(found.record);
    throw new InputError("NO_SUCH_RECORD", `the log has no record with sequence_id ${decision}`);
  }
  if (content === undefined) return what;
  return `sha256:${await hashFile(content)}`;
}

async function readExtensions(path: string | undefined): Promise<Extensions | undefined> {
  const value = path === undefined ? undefined : await readJson(path, { maxBytes: 131_072 });
  if (value === undefined || isObject(value)) return value as Extensions | undefined;
  throw new InputError("BAD_INPUT", `${path}: expected a JSON object`);
}

function heldCopy(registrar: Registrar, chain: string, dir: string): string[] {
  try {
    return registrar.receipts(chain);
  } catch (error) {
    if (!(error instanceof InputError && error.code === "NO_SUCH_CHAIN")) throw error;
    throw new InputError(
      error.code,
      `${dir} does not hold this chain; a ledger takes one only from its first receipt on`,
    );
  }
}
