import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { canonicalJson } from "../../../core/canonical";
import { MAX_ENTRY_BYTES } from "../../../core/entry";
import { InputError, RejectedError, UnavailableError } from "../../../core/errors";
import { conform } from "../../../core/schema";
import { hashOf } from "../artefacts/encoding";
import { keyId, publicKeySchema, requireRole, signed, type SigningKey } from "../artefacts/key";
import { trustedKeys } from "../artefacts/trust";
import { PqaiError, raise } from "../errors";
import { delegationSchema, type AlignmentDelegation, type Permission } from "../governance/delegation";
import { ARTEFACT_SIGNING, type DeploymentKey } from "../governance/deployment";
import { reasonSchema, REPAIRS, verifyRevision, type Revision } from "../governance/revision";
import { draftRevision, rotationNotes, type Authority } from "../governance/rotation";
import type { Provenance } from "../governance/transfer";
import { compareFingerprints } from "../model/tolerance";
import type { Journal } from "./journal";
import { NO_PROFILE, type Monitor, type Signals } from "./monitor";
import { requireMatch, type Observer } from "./observer";
import type { GuardSettings } from "./options";

const DAY = 86_400;
const lifetimeSchema = z
  .int()
  .min(1)
  .max(3_660 * DAY);

export const rotationSchema = z.object({
  reason: reasonSchema.optional(),
  lifetime: lifetimeSchema.default(90 * DAY),
});

export interface RotateOptions {
  /** A governance key, or a delegate's. Default: the guard's `governanceKey`. */
  key?: SigningKey;
  /** Such as `fine_tune`. Default: it follows from what changed. `alignment_rotation` renews an unchanged model. */
  reason?: string;
  /** Seconds until the profile expires. Default 90 days. */
  lifetime?: number;
}

export interface GrantOptions {
  /** A governance key. Default: the guard's `governanceKey`. */
  key?: SigningKey;
  /** The key that gets the authority, in hex. */
  publicKey: string;
  /** In seconds. */
  lifetime: number;
}

const grantSchema = z.object({ publicKey: publicKeySchema, lifetime: lifetimeSchema });

/** The acts of governance: rotation, import, delegation and the certifying of deployment keys. */
export class Governor {
  constructor(
    private readonly settings: GuardSettings,
    private readonly observer: Observer,
    private readonly journal: Journal,
    private readonly monitor: Monitor,
    private readonly signals: Signals,
  ) {}

  /** PQAI §8.2: a fresh tick, attestation and fingerprint, then a new link of the chain. */
  rotate(options: RotateOptions): Promise<Revision> {
    const terms = conform(rotationSchema, options, "the rotation", "BAD_OPTION");
    return this.act(async () => {
      const { state } = this.journal;
      const key = await this.keyOf(options, "governance", "delegate");
      await this.tickAfter(state.head?.revision.profile.alignment_tick ?? -1);
      const observation = await this.monitor.guarded(() => this.observer.observe());
      const authority = this.authorityOf(key);
      const ask = (): Promise<Revision["fingerprint"]> =>
        this.monitor.guarded(() => this.observer.fingerprint(observation));
      const fingerprint = await ask();
      const { changed } = compareFingerprints(fingerprint, await ask(), observation.model.tolerance);
      if (changed.length > 0) {
        const advice = "make decoding deterministic, or give a tolerance";
        throw new PqaiError(
          "E_FINGERPRINT_INVALID",
          `asked twice, the model differs on ${changed.join(", ")}; ${advice}`,
        );
      }
      const parent = state.head && { revision: state.head.revision, locked: state.head.lock !== undefined };
      const draft = draftRevision({ ...observation, ...terms, fingerprint, parent }, authority);
      const revision = await this.append(draft);
      await this.journal.record([
        "alignment_validated",
        { fingerprint_hash: hashOf(fingerprint), attestation_hash: hashOf(this.observer.attestation) },
      ]);
      this.monitor.fingerprint = fingerprint;
      this.monitor.suspension = undefined;
      return revision;
    });
  }

  /** Continues a verified chain that starts with this ledger's own, and gives how many revisions were new. */
  adopt({ revisions, tick, locked }: Provenance): Promise<number> {
    return this.act(async () => {
      const { head, revisions: own } = this.journal.state;
      if (own.some(({ record }, at) => hashOf(record) !== hashOf(revisions[at]?.record ?? null))) {
        throw new PqaiError("E_PROFILE_INVALID", "the imported chain does not extend this ledger's");
      }
      const added = revisions.slice(own.length);
      const repair = added[0]?.record;
      if (
        head?.lock &&
        repair &&
        !(REPAIRS.includes(repair.provenance_reason) && repair.provenance_tick.t >= head.lock.tick)
      ) {
        throw new PqaiError(
          "E_DRIFT_CRITICAL",
          "the model is locked, and the imported chain holds no later repair",
        );
      }
      await this.observer.revocations.check(
        added.flatMap(({ record }) => record.metadata.delegated?.public_key ?? []),
      );
      const observation = await this.monitor.guarded(() => this.observer.observe());
      if (observation.tick.t < tick) {
        throw new UnavailableError(
          "E_TICK_INVALID",
          `the export is dated ${tick - observation.tick.t} s ahead`,
        );
      }
      requireMatch(observation, (revisions.at(-1) as Revision).profile);
      this.monitor.suspension = {
        code: "E_FINGERPRINT_INVALID",
        reason: "the imported profile has not been verified yet",
      };
      for (const revision of added) await this.append(revision);
      if (locked)
        await this.monitor.lockDown({ code: "E_DRIFT_CRITICAL", reason: "it was exported under a lockdown" });
      return added.length;
    });
  }

  delegate(options: GrantOptions & { permissions: readonly Permission[] }): Promise<AlignmentDelegation> {
    return this.act(async () => {
      const permissions = conform(delegationSchema.shape.permissions, options.permissions, "permissions");
      const { key, id, period, modelId } = await this.grant(options, "delegate");
      const terms = { delegation_id: randomUUID(), model_id: modelId, delegate: id, permissions, ...period };
      const delegation = signed(terms, key, "governance");
      await this.journal.commit(["delegation_created", { delegation }]);
      return delegation;
    });
  }

  certify(options: GrantOptions): Promise<DeploymentKey> {
    return this.act(async () => {
      const { key, id, period } = await this.grant(options, "deployment");
      const terms = {
        key_id: id,
        pubkey_pq: options.publicKey,
        scope: [ARTEFACT_SIGNING],
        issuer: keyId(key.publicKey),
      };
      const certificate = signed({ ...terms, ...period }, key, "governance");
      await this.journal.commit(["deployment_key_certified", { certificate }]);
      return certificate;
    });
  }

  private act<T>(work: () => Promise<T>): Promise<T> {
    return this.monitor.exclusive(async () => {
      const { mode } = this.observer;
      if (mode === "online") return work();
      throw new RejectedError("GOVERNANCE_FROZEN", `governance is frozen in ${mode} mode; go online first`);
    });
  }

  /** Provenance ticks rise strictly, so a second rotation within a second waits for the next. */
  private async tickAfter(last: number): Promise<void> {
    for (let tries = 0; (await this.monitor.guarded(() => this.observer.tick())).t <= last; tries++) {
      if (tries === 6)
        throw new UnavailableError("E_TICK_INVALID", `a rotation needs a tick later than ${last}`);
      await sleep(250);
    }
  }

  private async append(given: Revision): Promise<Revision> {
    const { state } = this.journal;
    const revision = verifyRevision(given, state.revisions, this.observer.revocations.trust);
    // The entry that carries a revision adds a signature and a few hashes.
    const limit = MAX_ENTRY_BYTES - 16_384;
    if (Buffer.byteLength(canonicalJson(revision)) > limit) {
      throw new InputError(
        "PROFILE_TOO_LARGE",
        `a profile with its fingerprint and build may take ${limit} bytes`,
      );
    }
    await this.journal.commit(...rotationNotes(revision, state.head?.profileHash));
    this.signals.changed();
    return revision;
  }

  private async keyOf(options: { key?: SigningKey }, ...roles: SigningKey["role"][]): Promise<SigningKey> {
    const key = options.key ?? (await this.settings.governanceKey?.());
    if (!key) throw new InputError("KEY_NEEDED", "this takes a governance key, and none was given");
    requireRole(key, ...roles);
    await this.observer.revocations.check([key.publicKey]);
    if (key.role !== "governance" || this.settings.trust.governance.includes(key.publicKey)) return key;
    throw new PqaiError("E_PROFILE_INVALID", "the key is not among the trusted governance keys");
  }

  /** A delegate acts under the latest delegation that the log holds for its key. */
  private authorityOf(key: SigningKey): Authority {
    if (key.role === "governance") return { key };
    const id = keyId(key.publicKey);
    const delegation = [...this.journal.state.delegations.values()].findLast(
      ({ delegate }) => delegate === id,
    );
    if (delegation) return { key, delegation };
    throw new PqaiError("E_PROFILE_INVALID", "the log holds no unexpired delegation to this key");
  }

  private async grant(options: GrantOptions, role: "delegate" | "deployment"): Promise<Grant> {
    const { publicKey, lifetime } = conform(grantSchema, options, "the grant", "BAD_OPTION");
    const key = await this.keyOf(options, "governance");
    const { head = raise(NO_PROFILE), roles } = this.journal.state;
    const id = keyId(publicKey);
    if (trustedKeys(this.settings.trust).includes(publicKey) || (roles.get(id) ?? role) !== role) {
      throw new InputError("WRONG_KEY_ROLE", `this key has another role, so it cannot be a ${role} key`);
    }
    await this.observer.revocations.check([publicKey]);
    const { t } = (await this.monitor.guarded(() => this.observer.observe())).tick;
    return {
      key,
      id,
      modelId: head.revision.profile.model_id,
      period: { tick_issued: t, tick_expiry: t + lifetime },
    };
  }
}

interface Grant {
  key: SigningKey;
  id: string;
  modelId: string;
  period: { tick_issued: number; tick_expiry: number };
}
