import { getAddress } from "viem";
import type { Connection } from "../../chain/connection";
import {
  acceptDelegation,
  cancelDelegation,
  DelegationClient,
  delegationId,
  disputeDelegation,
  PERMISSIONS,
  proposeDelegation,
  resolveDispute,
  terminateDelegation,
  withdrawDelegation,
  type Delegation,
  type DelegationTerms,
} from "../../chain/delegations";
import { chainTime, sendWrite, type Actor } from "../../chain/send";
import { sameHex } from "../../chain/values";
import type { Write } from "../../chain/write";
import type { Hex } from "../../core/checkpoint";
import { InputError, RejectedError } from "../../core/errors";
import { quote } from "../../core/json-value";
import { accountOf } from "./keys/did";
import { lineOf, openOffer, type Chain, type Link, type Transition } from "./lifecycle/chain";
import { digestOf } from "./receipt/jws";
import { signersOf } from "./receipt/receipt";
import { loadChain, type ChainOptions, type Receipts } from "./replay";

export interface MirrorOptions extends ChainOptions {
  connection: Connection;
  /** The accounts that can sign here. With none, nothing is sent. */
  actors?: readonly Actor[];
  /** The account of each actor that is not a `did:pkh`. Every party must give the same. */
  accounts?: Readonly<Record<string, Hex>>;
}

export interface Mirrored {
  sent: { type: Transition["type"]; id: Hex; by: Hex; transaction: Hex }[];
  /** The step at which the registry lags, and who can send it. */
  waiting?: { type: Transition["type"]; id: Hex; for: Hex[] };
  /** The chain's delegations, as the registry now has them. */
  delegations: Delegation[];
}

/** A transition as the registry takes it: sent by each of `by`, until `done`. */
interface Call {
  by: (string | undefined)[];
  write: Write;
  done(delegation: Delegation): boolean;
}

/** The start of the year 10000. */
const NEVER = 253_402_300_800;

const asBytes32 = (hash: string): Hex => `0x${hash.slice(-64)}`;

/**
 * Brings the delegation registry in step with a chain, as far as `actors` can. Each party runs it with its own
 * account, as often as it likes. A mirrored delegation may delegate further, and gives no power over logs or models.
 *
 * @example
 * const { waiting } = await mirrorChain(receipts, { connection, actors: [{ signer, submitter: relayer }] });
 */
export async function mirrorChain(receipts: Receipts, options: MirrorOptions): Promise<Mirrored> {
  const { connection, actors = [], accounts = {} } = options;
  const chain = await loadChain(receipts, options);
  if (chain.retired.size > 0)
    throw new InputError("NOT_MIRRORED", "the registry cannot follow a rotation of keys");
  const registry = new DelegationClient(connection);
  const addressOf = (actor = ""): Hex => {
    const address = accountOf(actor) ?? (Object.hasOwn(accounts, actor) ? accounts[actor] : undefined);
    if (address) return getAddress(address);
    throw new InputError("NO_ACCOUNT", `${quote(actor)} is no did:pkh, and no account was given for it`);
  };
  const now = Math.floor((await chainTime(connection)) / 1_000);
  const accepted = new Set(chain.transitions.flatMap(({ type, link }) => (type === "accept" ? [link] : [])));
  const ids = new Map<Link | undefined, Hex>();
  const mirrored: Mirrored = { sent: [], delegations: [] };
  let refusal: RejectedError | undefined;

  for (const transition of chain.transitions) {
    const { type, link } = transition;
    if (!link) continue;
    const terms = termsOf(link, chain, ids.get(link.parent), addressOf);
    const id = delegationId(addressOf(link.mandator), terms);
    ids.set(link, id);
    const call = callOf(transition, chain, id, terms);
    // A withdrawal goes ahead of missing steps, or the delegatee could hold it up by never sending its own.
    const held = mirrored.waiting !== undefined || refusal !== undefined;
    if (held && type !== "withdraw") continue;
    // That, and an offer that came to nothing, are followed only where the registry has the delegation.
    const moot = held || (!accepted.has(link) && link !== openOffer(chain, now));
    const isDone = async (): Promise<boolean> => {
      const delegation = await registry.delegation(id);
      return !call || (delegation ? call.done(delegation) : moot);
    };
    if (!call || (await isDone())) continue;
    const absent: Hex[] = [];
    for (const by of call.by.map((actor) => addressOf(actor))) {
      const actor = actors.find(({ signer }) => sameHex(signer.address, by));
      if (!actor) absent.push(by);
      else if (!(await isDone())) {
        try {
          const { transaction } = await sendWrite(connection, call.write, actor);
          mirrored.sent.push({ type, id, by, transaction });
        } catch (error) {
          if (!(error instanceof RejectedError)) throw error;
          refusal ??= error;
        }
      }
    }
    if (!(await isDone())) mirrored.waiting ??= { type, id, for: absent };
  }
  if (refusal) throw refusal;
  const found = await Promise.all([...ids.values()].map((id) => registry.delegation(id)));
  return { ...mirrored, delegations: found.filter((delegation) => delegation !== undefined) };
}

/** The terms follow from the receipts alone, so that every party arrives at the same id. */
function termsOf(
  link: Link,
  { governance }: Chain,
  parent: Hex | undefined,
  addressOf: (actor?: string) => Hex,
): DelegationTerms {
  const expiresAt = Math.min(...lineOf(link).map(({ validUntil = NEVER }) => validUntil));
  return {
    delegate: addressOf(link.delegatee),
    permissions: PERMISSIONS.delegate,
    acceptBy: Math.min(link.acceptBy ?? NEVER, expiresAt) * 1_000,
    expiresAt: expiresAt * 1_000,
    parent,
    governors: governance?.governors.map((governor) => addressOf(governor)),
    threshold: governance?.threshold,
    subject: asBytes32(link.offer),
  };
}

function callOf(transition: Transition, chain: Chain, id: Hex, terms: DelegationTerms): Call | undefined {
  const { type, receipt, link } = transition;
  const { who, payload } = receipt;
  const round = chain.transitions
    .slice(0, chain.transitions.indexOf(transition) + 1)
    .filter((earlier) => earlier.type === "dispute" && earlier.link === link).length;
  switch (type) {
    case "propose":
      return { by: [who], write: proposeDelegation(terms), done: () => true };
    case "accept": {
      const done = ({ state }: Delegation): boolean =>
        !["proposed", "timed-out", "cancelled"].includes(state);
      return { by: [link?.delegatee], write: acceptDelegation(id), done };
    }
    case "cancel":
      return { by: [who], write: cancelDelegation(id), done: ({ state }) => state !== "proposed" };
    case "withdraw":
      return {
        by: [who],
        write: withdrawDelegation(id),
        done: ({ withdrawnAt }) => withdrawnAt !== undefined,
      };
    case "terminate": {
      const { pkd } = payload;
      const erased = chain.mark === "TERMINATED_ERASED";
      const proof =
        typeof pkd === "string" && /^sha256:[0-9a-f]{64}$/.test(pkd) ? pkd : digestOf(pkd ?? null);
      return {
        by: [link?.mandator, link?.delegatee],
        write: terminateDelegation(id, erased ? { destructionProof: asBytes32(proof) } : {}),
        done: ({ state }) => state === (erased ? "erased" : "archived"),
      };
    }
    case "dispute":
      return {
        by: [who],
        write: disputeDelegation(id, asBytes32(receipt.hash)),
        done: ({ disputes }) => disputes >= round,
      };
    case "resolve":
      return {
        by: signersOf(receipt).filter((signer) => chain.governance?.governors.includes(signer)),
        write: resolveDispute(id, { round, valid: payload.resolution_type === "RESOLVED_CONTINUE" }),
        done: ({ state, disputes }) => disputes > round || state !== "frozen",
      };
    default:
      return undefined;
  }
}
