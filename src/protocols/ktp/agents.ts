import { z } from "zod";
import { RejectedError } from "../../core/errors";
import { hashOf, NAME, URI } from "./action";
import {
  baseTrust,
  frictionWeight,
  lineageOf,
  resiliencePoints,
  type Standing,
  type Tally,
} from "./base-trust";
import { SCORE, UNIT } from "./score";

export const REGISTRATION = z.strictObject({
  agent: URI,
  generation: z.int().min(0).max(1_000_000),
  /** For a tethered agent: who vouches for it, with what share of their own base trust. */
  sponsor: z.strictObject({ agent: URI, stake: UNIT }).optional(),
});
export type Registration = z.input<typeof REGISTRATION>;

const TRANSACTIONS = z.int().min(0).max(1_000_000);

export const ATTESTATION = z.strictObject({
  agent: URI,
  /** Who saw the transactions. It takes three sources to earn trust. */
  source: NAME,
  action: NAME,
  successes: TRANSACTIONS.default(0),
  failures: TRANSACTIONS.default(0),
  /** If given, it must rise for each agent and source, so that a retry cannot count twice. */
  sequence: z.int().min(0).optional(),
});
export type Attestation = z.input<typeof ATTESTATION>;

/** A step in the agents' history. The oracle itself adds `action_risk` and `friction`. */
export const CHANGE = z.discriminatedUnion("type", [
  REGISTRATION.extend({ type: z.literal("registration") }),
  ATTESTATION.extend({ type: z.literal("attestation"), action_risk: SCORE, friction: UNIT }),
]);
export type Change = z.output<typeof CHANGE>;

interface Agent extends Omit<Registration, "agent">, Pick<Standing, "peak_friction" | "average" | "recent"> {
  sources: Map<string, Tally>;
  sequences: Map<string, number>;
  actions: Set<string>;
  hash: string;
}

const MAX_AGENTS = 100_000;
const MAX_SOURCES = 32;
const RECENT_ATTESTATIONS = 20;
/** What each transaction leaves of the moving average's distance to its goal. */
const INERTIA = 0.99;

/** Every agent's standing, folded from the history. The same changes always give the same standings. */
export class Agents {
  private readonly agents = new Map<string, Agent>();

  standing(id: string): Standing {
    const agent = this.find(id);
    const { sponsor } = agent;
    if (!sponsor) return ownStanding(agent);
    const e_base = baseTrust(ownStanding(this.find(sponsor.agent)));
    return { ...ownStanding(agent), sponsor: { ...sponsor, e_base } };
  }

  /** The head of the hash chain over an agent's changes. */
  hash(id: string): string {
    return this.find(id).hash;
  }

  /** Throws unless `change` may come next. */
  admit(change: Change): void {
    if (change.type === "registration") return this.admitRegistration(change);
    const { sources, sequences } = this.find(change.agent);
    if (!sources.has(change.source) && sources.size >= MAX_SOURCES) {
      throw new RejectedError("TOO_MANY_SOURCES", `an agent has at most ${MAX_SOURCES} sources`);
    }
    const last = sequences.get(change.source);
    if (last !== undefined && (change.sequence ?? -1) <= last) {
      throw new RejectedError("ALREADY_ATTESTED", `sequence must rise above ${last} for ${change.source}`);
    }
  }

  apply(change: Change): void {
    const agent = this.agents.get(change.agent) ?? newAgent();
    this.agents.set(change.agent, agent);
    agent.hash = hashOf([agent.hash, change]);
    if (change.type === "attestation") return credit(agent, change);
    agent.generation = change.generation;
    agent.sponsor = change.sponsor;
  }

  private admitRegistration({ agent, generation, sponsor }: Registration): void {
    if (!this.agents.has(agent) && this.agents.size >= MAX_AGENTS) {
      throw new RejectedError("TOO_MANY_AGENTS", `an oracle holds at most ${MAX_AGENTS} agents`);
    }
    if (!sponsor) return;
    const sponsorIsFree = lineageOf(this.find(sponsor.agent).generation) !== "tethered";
    if (sponsor.agent === agent || lineageOf(generation) !== "tethered" || !sponsorIsFree) {
      throw new RejectedError(
        "BAD_SPONSOR",
        "only an agent of generation 0 to 2 has a sponsor, who is another agent of a later generation",
      );
    }
  }

  private find(id: string): Agent {
    const agent = this.agents.get(id);
    if (!agent) throw new RejectedError("UNKNOWN_AGENT", `${id} is not registered with this oracle`);
    return agent;
  }
}

function newAgent(): Agent {
  const empty = { sources: new Map(), sequences: new Map(), actions: new Set<string>(), recent: [] };
  return { ...empty, generation: 0, peak_friction: 0, average: 0, hash: "" };
}

function ownStanding({ generation, sources, peak_friction, average, recent, actions }: Agent): Standing {
  return {
    generation,
    sources: [...sources.values()],
    peak_friction,
    average,
    recent,
    variety: actions.size,
  };
}

function credit(agent: Agent, change: Extract<Change, { type: "attestation" }>): void {
  const { source, successes, failures, friction } = change;
  const before = agent.sources.get(source) ?? { successes: 0, failures: 0, resilience: 0 };
  agent.sources.set(source, {
    source,
    successes: before.successes + successes,
    failures: before.failures + failures,
    resilience: before.resilience + (successes * frictionWeight(friction) * change.action_risk) / 100,
  });
  if (change.sequence !== undefined) agent.sequences.set(source, change.sequence);
  if (successes > 0) agent.peak_friction = Math.max(agent.peak_friction, friction);
  agent.actions.add(change.action);
  agent.recent = [...agent.recent, successes / (successes + failures)].slice(-RECENT_ATTESTATIONS);
  const goal = resiliencePoints([...agent.sources.values()]);
  agent.average = goal + (agent.average - goal) * INERTIA ** (successes + failures);
}
