import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { GateHost } from "../../controller/gate";
import { canonicalJson } from "../../core/canonical";
import { InputError, RejectedError, TmlError, UnavailableError } from "../../core/errors";
import type { Json, JsonObject } from "../../core/json-value";
import { conform } from "../../core/schema";
import type { Ledger } from "../../ledger/ledger";
import { actionHash, ACTIONS, INTENT, URI, type Intent } from "./action";
import { alertOf, notOpen, type KtpHost } from "./host";
import { TrustedKeys, type OracleIdentity } from "./keys";
import { disagreements } from "./mesh";
import { TrustOracle } from "./oracle";
import type { OwnProof, ProofSource } from "./proof";
import { KEY_REGISTRY, RevocationWatch, type KeyRegistry } from "./revocations";
import { refusal, verdictOf, type TrustVerdict } from "./verdict";
import { Verifier, type Accepted } from "./verifier";

export interface EnforcementOptions {
  /** Asked when a request brings no proof. Without it, every request must bring one. */
  oracle?: ProofSource;
  /** The oracles whose proofs count. Default: `oracle`, if that is a `TrustOracle`. */
  trusted?: OracleIdentity[];
  /** Where oracle keys are revoked. With `false`, only `trusted` limits the keys, and the log says so. */
  registry: KeyRegistry | false;
  /** How many oracles must sign. Default 1. */
  threshold?: number;
  /** Risks by action class, over the baseline of KTP §8.1. */
  actions?: Record<string, number>;
  /** This point's own URI. Give each process another, so that a proof spent here is useless elsewhere. */
  audience?: string;
  /** How far an oracle's clock may run ahead. Default 1 s. */
  clockSkewMs?: number;
  /** The most unexpired proofs that are remembered. Past it, requests are refused. Default 100,000. */
  maxLiveProofs?: number;
  /** The clock, in milliseconds. */
  now?: () => number;
}

const SETTINGS = z.strictObject({
  registry: z.preprocess((registry) => (registry === false ? null : registry), KEY_REGISTRY.nullable()),
  threshold: z.int().min(1).default(1),
  actions: ACTIONS,
  audience: URI.optional(),
  clockSkewMs: z.int().min(0).max(5_000).default(1_000),
  maxLiveProofs: z.int().min(1).default(100_000),
});

export const DECISION_EVENT = "ktp.decision";
const ACTIONS_EVENT = "ktp.actions";
/** Anyone can send a bad proof, so only this many such denials a second reach the ledger. */
const UNPROVEN_PER_SECOND = 10;

interface Parts {
  ledger: Ledger;
  alert: GateHost["alert"];
  verifier: Verifier;
  revocations?: RevocationWatch;
}

/**
 * The policy enforcement point (KTP §8): a valid proof, then the Soul veto, then A ≤ E. It has no override.
 *
 * @example
 * const point = await new EnforcementPoint({ trusted: [identity], registry }).open({ ledger });
 * const { allowed } = await point.authorize({ agent: "agent:triage", action: "write.modify" }, proof);
 */
export class EnforcementPoint {
  private readonly settings: z.output<typeof SETTINGS> & { now: () => number };
  private readonly oracle?: ProofSource;
  private readonly keys: TrustedKeys;
  private unproven = { second: 0, count: 0, unlogged: 0 };
  private opened?: Parts;

  constructor({ oracle, trusted, now = Date.now, ...settings }: EnforcementOptions) {
    this.settings = { ...conform(SETTINGS, settings, "the enforcement point's options"), now };
    this.oracle = oracle;
    const identities = trusted ?? (oracle instanceof TrustOracle ? [oracle.identity] : []);
    this.keys = new TrustedKeys(identities);
    if (this.settings.threshold > new Set(identities.map(({ issuer }) => issuer)).size) {
      throw new InputError("BAD_INPUT", "the threshold is higher than the number of trusted oracles");
    }
  }

  /** Logs any change in the action risks, and starts to watch the key registry. */
  async open(host: KtpHost): Promise<this> {
    this.close();
    const { registry, actions, now } = this.settings;
    const [{ ledger }, alert] = [host, alertOf(host, now)];
    const table = { version: 1, risks: Object.fromEntries(actions) };
    const logged = ledger.reader.lastEvent(ACTIONS_EVENT)?.entry.body ?? null;
    if (canonicalJson(logged) !== canonicalJson(table)) await ledger.appendEvent(ACTIONS_EVENT, table);
    const ids = [...this.keys.byKid.values()].map(({ registryId }) => registryId);
    const revocations = registry ? new RevocationWatch(registry, ids, now, alert) : undefined;
    await revocations?.start();
    this.opened = {
      ledger,
      alert,
      revocations,
      verifier: new Verifier(this.keys, revocations, this.settings),
    };
    return this;
  }

  close(): void {
    this.opened?.revocations?.stop();
    this.opened = undefined;
  }

  /** Asks the key registry now, ahead of its turn. */
  async refreshRevocations(): Promise<void> {
    await this.parts.revocations?.refresh();
  }

  /** Decides, and resolves once the decision is on disk. It throws if it cannot log. */
  async authorize(intent: Intent, proof?: string): Promise<TrustVerdict> {
    const { verdict, account } = await this.decide(intent, proof);
    const unlogged = verdict.claims ? 0 : this.countUnproven();
    if (unlogged !== undefined) {
      await this.parts.ledger.appendEvent(DECISION_EVENT, { ...account, ...(unlogged > 0 && { unlogged }) });
    }
    return verdict;
  }

  /**
   * Decides, and leaves it to the caller to log the account.
   * @internal
   */
  async decide(given: unknown, proof: unknown): Promise<{ verdict: TrustVerdict; account: JsonObject }> {
    let intent: Intent | undefined;
    let verdict: TrustVerdict;
    try {
      intent = conform(INTENT, given, "the intent", "BAD_INTENT");
      const required = this.settings.actions.get(intent.action);
      if (required === undefined)
        throw new RejectedError("UNKNOWN_ACTION", `${intent.action} has no risk score`);
      verdict = verdictOf(await this.proofsFor(intent, proof), required);
    } catch (error) {
      if (!(error instanceof TmlError)) throw error;
      verdict = refusal(error);
    }
    const { allowed, denial, claims, required, proofs } = verdict;
    const account = {
      version: 1,
      ...(intent && { agent: intent.agent, action: intent.action, action_hash: actionHash(intent) }),
      allowed,
      ...(denial && { error: denial.body.error }),
      ...(claims && { e_required: required, e_trust: claims.ktp.e_trust, de_dt: claims.ktp.de_dt, proofs }),
      revocation_checked: this.settings.registry !== null,
    };
    return { verdict, account };
  }

  /**
   * The reason why no proof could pass at present, if there is one.
   * @internal
   */
  lockdown(): string | undefined {
    const keys = [...this.keys.byKid.values()];
    const objections = keys.map(({ registryId }) => this.parts.revocations?.objection(registryId));
    const standing = new Set(keys.filter((_, at) => !objections[at]).map(({ issuer }) => issuer));
    return standing.size < this.settings.threshold ? objections.find(Boolean)?.code : undefined;
  }

  private get parts(): Parts {
    return this.opened ?? notOpen("the enforcement point");
  }

  private async proofsFor(intent: Intent, presented: unknown): Promise<Accepted[]> {
    const { verifier, ledger, alert } = this.parts;
    const nonce = presented === undefined ? randomUUID() : undefined;
    const accepted = await verifier.accept(nonce ? await this.ask(intent, nonce) : presented, intent, nonce);
    const claims = accepted.length > 1 ? disagreements(accepted.map((proof) => proof.claims)) : [];
    if (claims.length > 0) {
      alert("KTP_ORACLES_DISAGREE", `the oracles differ on ${claims.join(", ")}; the lowest score counts`);
      await ledger.appendEvent("ktp.disagreement", {
        version: 1,
        claims,
        proofs: accepted,
      } as unknown as Json);
    }
    return accepted;
  }

  private async ask(intent: Intent, nonce: string): Promise<string | OwnProof> {
    if (!this.oracle) throw new RejectedError("PROOF_MISSING", "the request carries no trust proof");
    try {
      const request = { audience: this.settings.audience, nonce, ...intent };
      return await (this.oracle instanceof TrustOracle
        ? this.oracle.prove(request, this.parts.ledger)
        : this.oracle.issue(request));
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      // The cause names hosts and paths, which are for the operator and not for the agent.
      this.parts.alert("KTP_ORACLE_UNAVAILABLE", error.message);
      throw new UnavailableError("ORACLE_UNAVAILABLE", "no trust oracle answered; try again");
    }
  }

  /** How many denials were left out before this one, or `undefined` if this one is left out too. */
  private countUnproven(): number | undefined {
    const second = Math.floor(this.settings.now() / 1_000);
    const { unlogged } = this.unproven;
    const count = second === this.unproven.second ? this.unproven.count + 1 : 1;
    const logged = count <= UNPROVEN_PER_SECOND;
    this.unproven = { second, count, unlogged: logged ? 0 : unlogged + 1 };
    return logged ? unlogged : undefined;
  }
}
