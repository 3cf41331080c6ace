import type { Connection } from "../../chain/connection";
import * as registry from "../../chain/delegations";
import { DelegationClient, PERMISSIONS, type Delegation } from "../../chain/delegations";
import { chainLabel } from "../../chain/network";
import { chainTime } from "../../chain/send";
import { ZERO_HASH } from "../../chain/values";
import type { Write } from "../../chain/write";
import type { Hex } from "../../core/checkpoint";
import { InputError, RejectedError } from "../../core/errors";
import { quote } from "../../core/json-value";
import { exitWith, report, table } from "../output";
import { actingAddress, address, connectTo, fieldLines, perform, timeText } from "./acting";
import type { ActingOptions, ReadingOptions, When } from "./acting-options";

interface ProposeOptions extends ActingOptions {
  allow: string[];
  expires: When;
  acceptBy?: When;
  resource?: Hex;
  parent?: Hex;
  governor?: string[];
  threshold?: number;
  subject?: Hex;
}

export async function propose(delegate: string, options: ProposeOptions): Promise<void> {
  const { resource, parent, threshold, subject } = options;
  const parties = {
    delegate: address(delegate, "the delegate"),
    governors: options.governor?.map((text) => address(text, "--governor")),
    permissions: parsePermissions(options.allow),
  };
  const connection = await connectTo(options);
  const now = await chainTime(connection);
  const expiresAt = options.expires(now);
  const acceptBy = options.acceptBy?.(now) ?? Math.min(expiresAt, now + 7 * 86_400_000);
  const terms = { ...parties, expiresAt, acceptBy, resource, parent, threshold, subject };
  const write = registry.proposeDelegation(terms);
  await perform(connection, write, options, {
    done: `Proposed. The delegate can accept until ${timeText(acceptBy)}.`,
    facts: { id: registry.delegationId(await actingAddress(options), terms) },
  });
}

export function accept(id: Hex, options: ActingOptions): Promise<void> {
  return change(id, registry.acceptDelegation(id), options, "Accepted.");
}

export function cancel(id: Hex, options: ActingOptions): Promise<void> {
  return change(id, registry.cancelDelegation(id), options, "Cancelled.");
}

export function withdraw(id: Hex, options: ActingOptions): Promise<void> {
  return change(
    id,
    registry.withdrawDelegation(id),
    options,
    "Withdrawn: neither it nor any below it gives authority.",
  );
}

export function terminate(id: Hex, options: ActingOptions & { erase?: Hex }): Promise<void> {
  const write = registry.terminateDelegation(id, { destructionProof: options.erase });
  return change(
    id,
    write,
    options,
    "Your consent is recorded. It ends once both parties have asked for the same.",
  );
}

export function dispute(id: Hex, options: ActingOptions & { evidence?: Hex }): Promise<void> {
  return change(
    id,
    registry.disputeDelegation(id, options.evidence),
    options,
    "Frozen until its governors decide.",
  );
}

export async function resolve(
  id: Hex,
  vote: string,
  options: ActingOptions & { round?: number },
): Promise<void> {
  const connection = await connectTo(options);
  const round = options.round ?? (await findDelegation(connection, id)).disputes;
  const write = registry.resolveDispute(id, { round, valid: vote === "valid" });
  await change(id, write, options, "Your vote is recorded.", connection);
}

export async function show(id: Hex, options: ReadingOptions): Promise<void> {
  const connection = await connectTo(options);
  const delegation = await findDelegation(connection, id);
  const { governors, threshold, withdrawnAt } = delegation;
  const fields = {
    state: delegation.state,
    authority: delegation.live ? "in force" : "none",
    owner: delegation.owner,
    delegator: delegation.delegator,
    delegate: delegation.delegate,
    allows: permissionNames(delegation.permissions).join(", "),
    resource: delegation.resource ?? "all of the owner's",
    "accept by": delegation.state === "proposed" ? timeText(delegation.acceptBy) : undefined,
    expires: timeText(delegation.expiresAt),
    withdrawn: withdrawnAt && timeText(withdrawnAt),
    parent: delegation.parent && `${delegation.parent} (this is link ${delegation.depth})`,
    governors: governors.length > 0 ? `${threshold} of ${governors.join(", ")}` : undefined,
    disputes: delegation.disputes || undefined,
    subject: delegation.subject,
  };
  report(
    options,
    toJson(delegation),
    `Delegation ${id} on ${chainLabel(connection.network)}`,
    ...fieldLines(fields),
  );
}

export async function check(
  id: Hex,
  options: ReadingOptions & { allow: string[]; owner: string; delegate: string; resource?: Hex },
): Promise<void> {
  const query = {
    owner: address(options.owner, "--owner"),
    delegate: address(options.delegate, "--delegate"),
    resource: options.resource ?? ZERO_HASH,
    permissions: parsePermissions(options.allow),
  };
  const connection = await connectTo(options);
  const authorized = await new DelegationClient(connection).isAuthorized(id, query);
  report(
    options,
    { id, authorized },
    `${authorized ? "Allowed" : "Not allowed"} on ${chainLabel(connection.network)}.`,
  );
  exitWith(authorized ? "verified" : "invalid");
}

export async function list(options: ReadingOptions & { owner?: string; delegate?: string }): Promise<void> {
  const delegate = options.delegate === undefined ? undefined : address(options.delegate, "--delegate");
  let owner = options.owner === undefined ? undefined : address(options.owner, "--owner");
  if (!owner && !delegate) {
    if (options.dir === undefined) throw new InputError("BAD_USAGE", "give --owner, --delegate or --dir");
    owner = await actingAddress(options);
  }
  const connection = await connectTo(options);
  const found: Delegation[] = [];
  for (const id of await new DelegationClient(connection).ids({ owner, delegate }))
    found.push(await findDelegation(connection, id));
  const rows = found.map((each) => [
    each.id,
    each.state,
    each.live ? "in force" : "none",
    each.delegate,
    timeText(each.expiresAt),
  ]);
  const lines =
    rows.length > 0
      ? table([["ID", "STATE", "AUTHORITY", "DELEGATE", "EXPIRES"], ...rows])
      : ["No delegations."];
  report(options, found.map(toJson), ...lines);
}

async function change(
  id: Hex,
  write: Write,
  options: ActingOptions,
  done: string,
  open?: Connection,
): Promise<void> {
  const connection = open ?? (await connectTo(options));
  await perform(connection, write, options, async () => {
    // The write is mined, so a node that fails now must not make it look as if it were not.
    const state = (await findDelegation(connection, id).catch(() => undefined))?.state;
    return { done, facts: { id, ...(state && { state }) } };
  });
}

export async function findDelegation(connection: Connection, id: Hex): Promise<Delegation> {
  const delegation = await new DelegationClient(connection).delegation(id);
  if (delegation) return delegation;
  throw new RejectedError("UNKNOWN_DELEGATION", `${chainLabel(connection.network)} has no delegation ${id}`);
}

function toJson(delegation: Delegation): object {
  return { ...delegation, permissions: permissionNames(delegation.permissions) };
}

/** The name of each of the 256 bits. */
const BIT_NAMES = Array.from(
  { length: 256 },
  (_, bit) =>
    Object.entries(PERMISSIONS).find(([, value]) => value === 1n << BigInt(bit))?.[0] ?? `bit-${bit}`,
);

function permissionNames(permissions: bigint): string[] {
  return BIT_NAMES.filter((_, bit) => (permissions >> BigInt(bit)) & 1n);
}

function parsePermissions(lists: string[]): bigint {
  return lists
    .flatMap((names) => names.split(","))
    .reduce((permissions, name) => {
      const bit = BIT_NAMES.indexOf(name.trim().toLowerCase());
      if (bit >= 0) return permissions | (1n << BigInt(bit));
      const known = `${Object.keys(PERMISSIONS).join(", ")} or bit-4 to bit-255`;
      throw new InputError("BAD_USAGE", `--allow: expected ${known}, found ${quote(name)}`);
    }, 0n);
}
