import { InputError } from "../../core/errors";
import type { JsonObject } from "../../core/json-value";
import { reject } from "./errors";
import { actorId } from "./keys/did";
import type { Chain, Governance } from "./lifecycle/chain";
import type { Extensions } from "./receipt/extensions";
import type { Verb } from "./receipt/receipt";

export type Mode = "open" | "platform" | "dual";
export type Result = "VALID" | "INVALID" | "DISPUTED";

/** What a new receipt is to say. Times are in milliseconds, and count to the second. */
export type Act = {
  /** The content's hash. Only a judgment or a refusal needs one; others repeat that of the receipt before. */
  what?: string;
  extensions?: Extensions;
} & (
  | { type: "judge"; scope?: string; governance?: Governance }
  | { type: "refuse"; reason: string; policy?: string; inputHash?: string }
  /** `acceptBy` is by default an hour away. */
  | { type: "propose"; to: string; scope?: string; acceptBy?: number; validUntil?: number }
  | { type: "accept" }
  | { type: "cancel" }
  /** `from` is a delegatee, by default the newest. */
  | { type: "withdraw"; from?: string }
  /** With a proof of key destruction, the mode is ERASED. */
  | { type: "terminate"; pkd?: string }
  | { type: "verify"; mode: Mode; result: Result }
  | { type: "resolve"; valid: boolean; statement: string }
  | { type: "rotate"; previous: string; successor: string }
);

const ACCEPT_WITHIN_MS = 3_600_000;
const CORE_FIELDS = "verb who when what based_on nonce signature time_anchor".split(" ");

const inSeconds = (time: number | undefined): number | undefined => time && Math.floor(time / 1_000);

/** The verb and the payload of an act by `who` on a chain, but for its time and the signatures of others. */
export function draftOf(act: Act, chain: Chain, who: string, now: number): { verb: Verb; terms: JsonObject } {
  const last = chain.receipts.at(-1);
  const what = act.what ?? (act.type === "judge" || act.type === "refuse" ? undefined : last?.what);
  if (!last && act.type !== "judge" && act.type !== "refuse")
    reject("BROKEN_CHAIN", "a chain starts with a judgment");
  if (!/^[\w-]+:[0-9a-f]{64,128}$/.test(what ?? "")) {
    throw new InputError("BAD_FIELD", "what: expected the content's hash, such as sha256: and 64 hex digits");
  }
  const [verb, fields] = fieldsOf(act, chain, actorId(who), now);
  const clash = Object.keys(act.extensions ?? {}).find(
    (name) => CORE_FIELDS.includes(name) || name in fields,
  );
  if (clash) throw new InputError("BAD_FIELD", `an extension may not set ${clash}`);
  return { verb, terms: { ...act.extensions, ...fields, what, based_on: last?.hash ?? null } };
}

function fieldsOf(act: Act, chain: Chain, who: string, now: number): [Verb, JsonObject] {
  switch (act.type) {
    case "judge":
      if (act.governance && chain.receipts.length > 0) {
        throw new InputError("BAD_FIELD", "only the first receipt of a chain can name its governors");
      }
      return ["J", { authority_scope: act.scope, governance: act.governance && { ...act.governance } }];
    case "refuse":
      return [
        "REFUSE",
        { refusal: { reason: act.reason, policy_ref: act.policy, input_hash: act.inputHash } },
      ];
    case "propose": {
      if (!/^[a-z][\w+.-]*:\S+$/i.test(act.to))
        throw new InputError("BAD_FIELD", "the delegatee must be a URI, such as a DID");
      if (actorId(act.to) === who) reject("UNAUTHORIZED_DELEGATION", "the offer is to the mandator itself");
      const acceptBy = act.acceptBy ?? Math.min(now + ACCEPT_WITHIN_MS, act.validUntil ?? Infinity);
      const times = { accept_by: inSeconds(acceptBy), valid_until: inSeconds(act.validUntil) };
      return ["D", { delegatee_id: act.to, delegation_scope: act.scope, ...times }];
    }
    case "accept":
      if (chain.offer?.delegatee !== who)
        reject("UNAUTHORIZED_DELEGATION", `there is no open offer to ${who}`);
      return ["D", { delegatee_id: who, parent_receipt: chain.offer.offer }];
    case "cancel":
      return ["T", { termination_mode: "CANCELLED" }];
    case "withdraw": {
      const from = act.from && actorId(act.from);
      const links = chain.offer ? [...chain.links, chain.offer] : chain.links;
      const link = links.findLast(({ delegatee }) => from === undefined || delegatee === from);
      if (!link) reject("INVALID_TERMINATION", "there is no such delegation to withdraw");
      return ["T", { termination_mode: "WITHDRAWN", parent_receipt: link.offer }];
    }
    case "terminate":
      return ["T", { termination_mode: act.pkd === undefined ? "ARCHIVED" : "ERASED", pkd: act.pkd }];
    case "verify": {
      const found = { verification_mode: act.mode, verification_result: act.result };
      const by = { verification_timestamp: inSeconds(now), verifier_id: who };
      return ["V", { target_receipt: chain.receipts.at(-1)?.id, ...found, ...by }];
    }
    case "resolve": {
      const dispute = chain.transitions.findLast(({ type }) => type === "dispute")?.receipt;
      const disputed = chain.receipts.find(({ hash }) => hash === dispute?.basedOn);
      const resolution_type = act.valid ? "RESOLVED_CONTINUE" : "RESOLVED_INVALID";
      return ["R", { disputed_receipt: disputed?.id, resolution_type, resolution_statement: act.statement }];
    }
    case "rotate":
      return ["ROTATE_KEY", { previous_id: act.previous, successor_id: act.successor }];
  }
}
