import { addressKeyId, addressOfKeyId, publicKeyId, type KeyAlgorithm } from "../../chain/ids";
import { readKeyFile } from "../../chain/key-file";
import { revokeKey as revocation } from "../../chain/keys";
import { bytes32Schema } from "../../chain/values";
import { fromHex } from "../../core/bytes";
import { overallStatus, type CheckStatus } from "../../core/check";
import type { Hex } from "../../core/checkpoint";
import { at, InputError } from "../../core/errors";
import { conform } from "../../core/schema";
import { readText } from "../../io/read-file";
import { keyStatus, statusOfKey, type KeyStanding, type KeyStatus } from "../../lantern/key-status";
import { otherKeyId, revocationDetails, revokeKey } from "../../lantern/revoke";
import { rotateKey } from "../../lantern/rotate";
import { exitWith, report, table } from "../output";
import { actingAddress, address, connectTo, fieldLines, perform, timeText } from "./acting";
import type { ReadingOptions } from "./acting-options";
import { asOwner, ledgerOf } from "./owner";
import type { OwnerFlags, ReasonFlags } from "./owner-options";

interface NamingFlags {
  address?: string;
  id?: Hex;
  publicKey?: string;
  algorithm?: KeyAlgorithm;
}

export interface RotateFlags extends OwnerFlags, ReasonFlags {
  newKey?: string;
}

interface RevokeFlags extends OwnerFlags, ReasonFlags, NamingFlags {
  self?: boolean;
  successor?: string;
}

export async function rotate(flags: RotateFlags): Promise<void> {
  const { reason, compromisedAt } = flags;
  const dir = await ledgerOf(flags);
  const result = await asOwner(flags, (options) =>
    rotateKey(dir, { ...options, reason, compromisedAt, newKey: { keyFile: flags.newKey } }),
  );
  if (!result) return;
  const signers = result.signedByOldKey ? "both keys" : "the new key only";
  const entry = `${result.logged ? "logged" : "waits for the writer"}, signed by ${signers}`;
  report(
    flags,
    result,
    "The signing key is replaced.",
    ...fieldLines({ old: result.oldKey, new: result.newKey, entry }),
  );
}

export async function revoke(flags: RevokeFlags): Promise<void> {
  const keyId = await namedKey(flags);
  const details = revocationDetails({ ...flags, successor: successorOf(flags) });
  if (flags.dir === undefined) {
    const connection = await connectTo(flags);
    const actor = await actingAddress(flags);
    const id = flags.self ? addressKeyId(actor) : otherKeyId(keyId ?? noKeyNamed(), actor);
    return perform(connection, revocation(id, details), flags, { done: "Revoked.", facts: { keyId: id } });
  }
  const dir = await ledgerOf(flags);
  if (flags.self && flags.direct)
    throw new InputError("BAD_USAGE", "with --self and --dir, pay with --payer");
  const self = flags.self && flags.key !== undefined ? await readKeyFile(flags.key) : flags.self || undefined;
  const result = await asOwner(self ? { ...flags, key: undefined } : flags, (options) =>
    revokeKey(dir, { ...options, ...details, keyId, self }),
  );
  if (!result) return;
  const keys = result.keyIds.map((id) => addressOfKeyId(id) ?? id).join(" and ");
  report(
    flags,
    result,
    `${keys} ${result.sent.length > 0 ? "is" : "was already"} revoked.`,
    ...(keyId === undefined && flags.key === undefined ? ["To anchor again, run tml key rotate."] : []),
  );
}

export async function status(flags: ReadingOptions & NamingFlags & { owner?: string }): Promise<void> {
  const keyId = await namedKey(flags);
  let keys: KeyStatus[];
  if (flags.dir !== undefined) {
    if (flags.owner !== undefined) throw new InputError("BAD_USAGE", "give --owner or --dir, not both");
    keys = await keyStatus(await ledgerOf(flags), { keyId });
  } else {
    const { network } = await connectTo(flags);
    const id = keyId ?? noKeyNamed();
    const owner = flags.owner === undefined ? addressOfKeyId(id) : address(flags.owner, "--owner");
    if (!owner) throw new InputError("BAD_USAGE", "say with --owner whose revocations count");
    keys = [await statusOfKey([network], id, { owner })];
  }
  report(flags, { keys }, ...keys.flatMap(keyLines));
  const inUse = keys.filter(({ role }) => role !== "retired").flatMap(({ chains }) => chains);
  if (inUse.length > 0)
    exitWith(overallStatus(inUse.map(({ standing }) => ({ status: VERDICTS[standing] }))));
}

const VERDICTS: Record<KeyStanding["standing"], CheckStatus> = {
  valid: "verified",
  revoked: "invalid",
  unchecked: "unchecked",
};

function keyLines({ role, keyId, address: account, storage, chains }: KeyStatus): string[] {
  const kept = role && `(${storage ?? "kept elsewhere"})`;
  const rows = chains.map((chain) => [`  ${chain.label}`, chain.standing, remarksOn(chain).join("; ")]);
  return [[role, account ?? keyId, kept].filter(Boolean).join(" "), ...table(rows)];
}

function remarksOn({ reason, appointed, revocations }: KeyStanding): string[] {
  const remarks = revocations.flatMap(({ revokedBy, revokedAt, reason: why, compromisedAt, successor }) => [
    `by ${revokedBy} at ${timeText(revokedAt)} (${why})`,
    compromisedAt && `said to be compromised since ${timeText(compromisedAt)}`,
    successor && `succeeded by ${addressOfKeyId(successor) ?? successor}`,
  ]);
  return [reason, appointed && "the log's signer", ...remarks].filter((remark) => typeof remark === "string");
}

async function namedKey({
  address: account,
  id,
  publicKey,
  algorithm,
}: NamingFlags): Promise<Hex | undefined> {
  if ((publicKey === undefined) !== (algorithm === undefined)) {
    throw new InputError("BAD_USAGE", "--public-key and --algorithm go together");
  }
  if (publicKey === undefined || algorithm === undefined) {
    return account === undefined ? id : addressKeyId(address(account, "--address"));
  }
  const text = /^(0x)?[0-9a-f]+$/i.test(publicKey)
    ? publicKey
    : await readText(publicKey, { maxBytes: 65_536 });
  return at("--public-key", () => publicKeyId(algorithm, fromHex(text.replace(/^\s*0x|\s/gi, ""))));
}

function successorOf({ successor }: RevokeFlags): Hex | undefined {
  if (successor === undefined) return undefined;
  if (successor.length === 42) return addressKeyId(address(successor, "--successor"));
  return conform(bytes32Schema, successor, "--successor");
}

function noKeyNamed(): never {
  throw new InputError(
    "BAD_USAGE",
    "name a ledger with --dir, or a key with --address, --id or --public-key",
  );
}
