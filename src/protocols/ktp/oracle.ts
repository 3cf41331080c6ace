import { randomInt, randomUUID } from "node:crypto";
import type { GateHost } from "../../controller/gate";
import { InputError, RejectedError } from "../../core/errors";
import type { Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import type { Ledger } from "../../ledger/ledger";
import { actionHash } from "./action";
import { ATTESTATION, REGISTRATION, type Attestation, type Change, type Registration } from "./agents";
import { flagsOf, lineageOf } from "./base-trust";
import { SAMPLE_MS, SCORE_EVENT, scoreOf, type Geometry, type Score } from "./geometry";
import { History } from "./history";
import { alertOf, notOpen, type KtpHost } from "./host";
import { TrustedKeys, type OracleIdentity, type OracleKey } from "./keys";
import { checkSettings, type CheckedSettings, type OracleSettings } from "./oracle-settings";
import {
  PROOF_REQUEST,
  PROOF_TYPE,
  OwnProof,
  type ProofRequest,
  type ProofSource,
  type TrustClaims,
} from "./proof";
import { frictionOf, riskOf, type Environment } from "./risk";
import { eachDimension, type Tensor } from "./score";
import { Sensors } from "./sensors";
import { FEED_FAILED, soulOf, type SoulFeed } from "./soul";

export interface OracleOptions extends OracleSettings {
  key: OracleKey;
  /** Sovereignty look-ups, asked for each proof after the rules of `soul`. */
  soulFeeds?: SoulFeed[];
  /** The clock, in milliseconds. */
  now?: () => number;
}

interface Parts {
  ledger: Ledger;
  alert: GateHost["alert"];
  history: History;
  sensors: Sensors;
}

const KEPT_SAMPLES = 10;
/** Weights are not drawn for each proof, or an agent would ask until the draw suited it. */
const JITTER_MS = 60_000;

/**
 * Measures the environment, keeps agents' history and signs trust proofs (KTP §9). Each score is on disk,
 * with all its inputs, before its proof is given out. One ledger holds one oracle.
 *
 * @example
 * const oracle = new TrustOracle({ issuer: "oracle:ward", key, weights: "healthcare", feeds });
 * oracle.open({ ledger });
 * await oracle.register({ agent: "agent:triage", generation: 7 });
 * oracle.push({ beds: 12, queue: 3 });
 * const proof = await oracle.issue({ agent: "agent:triage", action: "read.public" });
 */
export class TrustOracle implements ProofSource {
  readonly identity: OracleIdentity;
  private readonly settings: CheckedSettings;
  private readonly key: OracleKey;
  private readonly soulFeeds: SoulFeed[];
  private readonly now: () => number;
  private readonly primaryKeys?: TrustedKeys;
  private readonly samples = new Map<string, Geometry["earlier"]>();
  private drawn?: { period: number; weights: Tensor };
  private opened?: Parts;

  constructor({ key, soulFeeds = [], now = Date.now, ...settings }: OracleOptions) {
    this.settings = checkSettings(settings, "the oracle's options");
    [this.key, this.soulFeeds, this.now] = [key, soulFeeds, now];
    this.identity = { issuer: this.settings.issuer, keys: [key.publicJwk] };
    this.primaryKeys = this.settings.primary && new TrustedKeys([this.settings.primary]);
  }

  /** Reads the agents' history from the ledger. A `KtpGate` does this for an oracle that is not open. */
  open(host: KtpHost): this {
    const { ledger } = host;
    const sensors = new Sensors(this.settings.feeds, host.counts?.bind(host));
    this.opened = { ledger, sensors, history: new History(ledger), alert: alertOf(host, this.now) };
    return this;
  }

  get isOpen(): boolean {
    return this.opened !== undefined;
  }

  /** Lets go of the ledger, which stays open, and forgets the readings. */
  close(): void {
    this.opened = undefined;
  }

  /** Takes raw readings, by feed id. */
  push(readings: Record<string, number>): void {
    this.parts.sensors.push(readings, this.now());
  }

  /** Adds an agent, or changes its generation or sponsor. Its attested history stays. */
  async register(registration: Registration): Promise<void> {
    await this.record({ type: "registration", ...conform(REGISTRATION, registration, "the registration") });
  }

  /** Credits transactions under the stress that the oracle measures now, and gives the signed attestation. */
  async attest(given: Attestation): Promise<string> {
    const attestation = conform(ATTESTATION, given, "the attestation");
    const { agent, action, successes, failures } = attestation;
    const action_risk = this.settings.actions.get(action);
    if (action_risk === undefined) throw new InputError("UNKNOWN_ACTION", `${action} is not an action class`);
    if (successes + failures === 0) throw new InputError("BAD_INPUT", "give successes, failures or both");
    const friction = frictionOf(this.environment(this.now()));
    const token = await this.record({ type: "attestation", ...attestation, action_risk, friction });
    const flags = flagsOf(this.parts.history.agents.standing(agent));
    if (flags.length > 0) this.parts.alert("KTP_AGENT_FLAGGED", `investigate ${agent}: ${flags.join(", ")}`);
    return token;
  }

  /** An agent's present score, unsigned and unlogged, with its flags and the feeds that are stale. */
  score(agent: string): Score & { flags: string[]; stale: string[] } {
    const geometry = this.geometry(agent);
    return { ...scoreOf(geometry), flags: flagsOf(geometry.standing), stale: staleIn(geometry) };
  }

  async issue(request: ProofRequest): Promise<string> {
    return (await this.prove(request)).token;
  }

  /**
   * As `issue`, for an enforcement point in this process, which need not verify what it saw signed. If the
   * point's `logsTo` is this oracle's ledger, the score is left to share the flush of the point's own entry, which
   * comes before the proof is given out.
   * @internal
   */
  async prove(request: ProofRequest, logsTo?: Ledger): Promise<OwnProof> {
    const { audience: aud, nonce, ...intent } = conform(PROOF_REQUEST, request, "the proof request");
    const { ledger, history, alert } = this.parts;
    const { agent: sub, action } = intent;
    const soul = await soulOf(intent, this.settings.soul, this.soulFeeds);
    if (soul.constraint_id === FEED_FAILED) alert("KTP_SOUL_FEED_FAILED", "a Soul feed failed, so it vetoes");
    const geometry = this.geometry(sub);
    const { generation, sponsor } = geometry.standing;
    const ktp = {
      ...this.measure(sub, geometry),
      soul,
      lineage: lineageOf(generation),
      generation,
      sponsor: sponsor?.agent,
      resilience_hash: history.agents.hash(sub),
      action_hash: actionHash(intent),
    };
    const iat = Math.floor(geometry.time / 1_000);
    const { issuer: iss, lifetimeSeconds } = this.settings;
    const claims = { iss, sub, aud, iat, exp: iat + lifetimeSeconds, jti: randomUUID(), nonce, ktp };
    const body = { version: 1, kid: this.key.kid, action, claims, geometry };
    const { index } = ledger.stageEvent(SCORE_EVENT, body as unknown as Json);
    const payload: TrustClaims = { ...claims, ktp: { ...ktp, entry: index } };
    const durable = logsTo === ledger ? undefined : ledger.flushed(index);
    const [token] = await Promise.all([this.key.sign(PROOF_TYPE, payload), durable]);
    return new OwnProof(token, payload, this.key.kid);
  }

  /** Up to 500 signed changes of the agents' history, from position `from` on. */
  async history(from: number): Promise<string[]> {
    return this.parts.history.page(from);
  }

  /** Copies what is new in the history of the oracle that `primary` names, checking each signature. */
  async catchUp(primary: Pick<TrustOracle, "history">): Promise<void> {
    const { history } = this.parts;
    if (!this.primaryKeys) throw new InputError("BAD_USAGE", "this oracle's settings name no primary");
    for (let page; (page = await primary.history(history.length)).length > 0;) {
      for (const token of page) await history.adopt(token, this.primaryKeys);
    }
  }

  private get parts(): Parts {
    return this.opened ?? notOpen("the oracle");
  }

  private record(change: Change): Promise<string> {
    if (this.primaryKeys) throw new RejectedError("NOT_PRIMARY", "send history to the primary oracle");
    return this.parts.history.add(change, this.key, this.now());
  }

  private measure(agent: string, geometry: Geometry): Score {
    const { time, earlier } = geometry;
    const [risk, stale] = [riskOf(geometry), staleIn(geometry)];
    const score = scoreOf(geometry, risk);
    if (stale.length > 0) this.parts.alert("KTP_FEED_STALE", `counted as full risk: ${stale.join(", ")}`);
    else if (risk.disputed.length > 0) {
      this.parts.alert("KTP_FEEDS_DISAGREE", `the highest feed counts in ${risk.disputed.join(", ")}`);
    }
    if (Math.abs(time - (earlier.at(-1)?.[0] ?? -Infinity)) >= SAMPLE_MS) {
      this.samples.set(agent, [...earlier.slice(1 - KEPT_SAMPLES), [time, score.e_trust]]);
    }
    return score;
  }

  private geometry(agent: string): Geometry {
    const [time, standing] = [this.now(), this.parts.history.agents.standing(agent)];
    return { time, standing, ...this.environment(time), earlier: this.samples.get(agent) ?? [] };
  }

  private environment(time: number): Environment {
    const { weights, jitter, domainWeights } = this.settings;
    const period = Math.floor(time / JITTER_MS);
    if (this.drawn?.period !== period) this.drawn = { period, weights: vary(weights, jitter) };
    return {
      readings: this.parts.sensors.read(time),
      weights: this.drawn.weights,
      domain_weights: domainWeights,
    };
  }
}

function staleIn({ readings }: Environment): string[] {
  return readings.filter(({ raw }) => raw === null).map(({ id }) => id);
}

/** Factors from 1 to 1 + `jitter` keep each weight within that share of its own once the sum is 1 again. */
function vary(weights: Tensor, jitter: number): Tensor {
  if (jitter === 0) return weights;
  const drawn = eachDimension(
    (dimension) => weights[dimension] * (1 + (jitter * randomInt(2 ** 32)) / 2 ** 32),
  );
  const total = Object.values(drawn).reduce((sum, weight) => sum + weight);
  return eachDimension((dimension) => drawn[dimension] / total);
}
