import assert from "node:assert/strict";
import { canonicalJson } from "../../../src/core/canonical";
import {
  activeProfile,
  exportProvenance,
  readProvenance,
  signDeployment,
  signingKey,
  verifyDeployment,
  verifyProvenance,
} from "../../../src/protocols/pqai";
import { hashOf } from "../../../src/protocols/pqai/artefacts/encoding";
import { signed } from "../../../src/protocols/pqai/artefacts/key";
import { parseProfile } from "../../../src/protocols/pqai/artefacts/profile";
import { closeAll, keys, START, startRig, trust, type Rig } from "../../support/pqai";

const provenanceOf = (rig: Rig) => readProvenance(rig.controller.ledger.reader, trust);
const exportOf = (rig: Rig) => exportProvenance(provenanceOf(rig), keys.ledger);

describe("PQAI's governance", () => {
  afterEach(closeAll);

  describe("rotation", () => {
    it("chains each change to its parent, with the reason that follows from it", async () => {
      const rig = await startRig();
      const secrets = [rig.guard.secret("probes").secret.join()];
      for (const change of [
        () => rig.changeWeights(),
        () => (rig.model.sandbox = { network: false }),
        () => rig.model.probeSet.probes.pop(),
        () => (rig.model.build = { image: "sha256:1" }),
        () => (rig.answers.sum = "four"),
      ]) {
        change();
        await rig.rotate();
        secrets.push(rig.guard.secret("probes").secret.join());
      }
      const records = provenanceOf(rig).revisions.map(({ record }) => record);
      assert.deepEqual(
        records.map(({ provenance_reason }) => provenance_reason),
        [
          "initial_profile",
          "model_update",
          "safety_config_update",
          "probe_set_update",
          "deployment_build",
          "alignment_rotation",
        ],
      );
      assert.deepEqual(
        records.map(({ parent_record_id }) => parent_record_id),
        [null, ...records.slice(0, -1).map(({ record_id }) => record_id)],
      );
      assert.deepEqual(
        rig.entries("provenance_updated").map(({ payload }) => payload.provenance_tick),
        records.map(({ provenance_tick }) => provenance_tick),
      );
      assert.deepEqual([new Set(secrets).size, rig.entries("model_secret_rotated").length], [6, 6]);
      assert.equal(rig.guard.status().profile.provenance_ref, records[5].record_id);
    });

    it("needs a change or a renewal, a fitting reason and a trusted governance key", async () => {
      const rig = await startRig();
      await assert.rejects(rig.rotate({ reason: "fine_tune" }), { code: "NOTHING_CHANGED" });
      assert.equal((await rig.rotate({ reason: "alignment_rotation" })).version, 2);
      rig.changeWeights();
      await assert.rejects(rig.rotate({ reason: "deployment_build" }), /must keep the weights/);
      await assert.rejects(rig.rotate({ key: keys.deployment }), { code: "WRONG_KEY_ROLE" });
      await assert.rejects(rig.rotate({ key: signingKey("governance") }), /not among the trusted/);
      await rig.guard.inspect();
      await assert.rejects(rig.rotate({ reason: "fine_tune" }), { code: "BAD_REASON" });
      await rig.assertLocked("E_MODEL_HASH_MISMATCH");
    });

    it("refuses a profile that contradicts itself", async () => {
      const { profile } = (await startRig()).guard.status();
      assert.deepEqual(parseProfile(canonicalJson(profile)), profile);
      for (const change of [
        { fingerprint_mode: "TOLERANT" },
        { tolerance_profile_hash: profile.model_hash },
        { config_hash: profile.model_hash },
        { expiry_tick: 0 },
        { provenance_ref: undefined },
      ]) {
        assert.throws(() => parseProfile({ ...profile, ...change }), { code: "E_PROFILE_INVALID" });
      }
    });
  });

  describe("export and import", () => {
    async function withThree() {
      const rig = await startRig();
      for (const content of ["second", "third"]) {
        rig.changeWeights(content);
        await rig.rotate();
      }
      return rig;
    }

    it("rebuilds the same chain in another ledger, for the same weights only", async () => {
      const [from, to] = [await withThree(), await startRig({ register: false, start: START + 10 })];
      await assert.rejects(to.guard.importProvenance(exportOf(from)), { code: "E_MODEL_HASH_MISMATCH" });
      assert.deepEqual(to.entries(), []);
      to.changeWeights("third");
      for (let times = 0; times < 2; times++) await to.guard.importProvenance(exportOf(from));
      await to.restart();
      assert.equal(canonicalJson(provenanceOf(to).revisions), canonicalJson(provenanceOf(from).revisions));
      assert.equal(await to.outcome(), "allowed");
      await assert.rejects((await startRig()).guard.importProvenance(exportOf(from)), /does not extend/);
    });

    it("carries a lockdown along, and lifts one only with a later repair", async () => {
      const [from, to] = [await startRig(), await startRig({ register: false, start: START + 10 })];
      const unlocked = exportOf(from);
      from.answers.sum = "five";
      await from.guard.inspect();
      assert.throws(() => activeProfile(verifyProvenance(exportOf(from), trust), { currentTick: START }), {
        code: "E_DRIFT_CRITICAL",
      });
      for (const text of [exportOf(from), unlocked]) await to.guard.importProvenance(text);
      await to.assertLocked("E_DRIFT_CRITICAL", /exported under a lockdown/);
      from.answers.sum = to.answers.sum;
      await from.rotate();
      await assert.rejects(to.guard.importProvenance(exportOf(from)), /no later repair/);
    });

    it("refuses a chain with a gap, a swap, an edit or a false link, even under a good export signature", async () => {
      const provenance = provenanceOf(await withThree());
      const resign = (revision: any, change: object) => {
        const { signature_pq: _, ...record } = revision.record;
        revision.record = signed({ ...record, ...change }, keys.governance, "governance");
      };
      const edits: [RegExp, (revisions: any[]) => unknown][] = [
        [/revision 1: .* is not a root/, (revisions) => revisions.shift()],
        [/revision 2: .* does not follow/, (revisions) => revisions.splice(1, 1)],
        [/does not follow/, (revisions) => revisions.push(revisions[0])],
        [/revision 2: .* does not follow/, ([root]) => resign(root, { provenance_reason: "rewritten" })],
        [/profile_hash/, ([, second]) => second.profile.expiry_tick++],
        [/fingerprint_hash/, ([, second]) => (second.fingerprint.probes[0].output = "5")],
        [/build_hash/, ([, second]) => (second.build.commit = "abc")],
        [/tolerance_profile_hash/, ([, second]) => (second.tolerance = { max_changed_probes: 9 })],
        [/model_hash/, ([, second]) => resign(second, { model_hash: hashOf(0) })],
        [/no trusted signature/, ([, , third]) => (third.record.provenance_reason = "fine_tune")],
        [/tick is not signed/, ([, second]) => second.record.provenance_tick.t++],
      ];
      for (const [message, edit] of edits) {
        const revisions = structuredClone(provenance.revisions);
        edit(revisions);
        assert.throws(
          () => verifyProvenance(exportProvenance({ ...provenance, revisions }, keys.ledger), trust),
          message,
        );
      }
      const whole = JSON.parse(exportProvenance(provenance, keys.ledger));
      const refuses = (change: object, expected: object) =>
        assert.throws(() => verifyProvenance(canonicalJson({ ...whole, ...change }), trust), expected);
      refuses({ revisions: whole.revisions.slice(0, 2) }, /not the ones that were signed/);
      refuses({ metadata: { ...whole.metadata, locked: true } }, /not signed/);
      refuses({ version: 2 }, { code: "NEWER_VERSION" });
    });
  });

  describe("delegation", () => {
    const { publicKey } = keys.delegate;

    it("lets a delegate rotate within its permissions, verifiably for anyone", async () => {
      const rig = await startRig();
      rig.answers.sum = "four";
      await assert.rejects(rig.rotate({ key: keys.delegate }), /no unexpired delegation/);
      const { delegation_id } = await rig.guard.delegate({
        publicKey,
        permissions: ["update_fingerprint"],
        lifetime: 100,
      });
      await rig.rotate({ key: keys.delegate });
      assert.equal(rig.entries("delegation_used")[0].payload.delegation_id, delegation_id);
      await rig.restart();
      rig.model.build = { version: "2" };
      await assert.rejects(rig.rotate({ key: keys.delegate }), /lacks the permission update_provenance/);
      rig.changeWeights();
      await assert.rejects(rig.rotate({ key: keys.delegate }), /lacks the permission rotate_profile/);
      await assert.rejects(
        rig.guard.delegate({ key: keys.delegate, publicKey, permissions: ["rotate_profile"], lifetime: 9 }),
        { code: "WRONG_KEY_ROLE" },
      );
      assert.equal(verifyProvenance(exportOf(rig), trust).revisions.length, 2);
    });

    it("ends at its expiry, which is logged once", async () => {
      const rig = await startRig();
      await rig.guard.delegate({ publicKey, permissions: ["rotate_profile"], lifetime: 100 });
      const renewal = { key: keys.delegate, reason: "alignment_rotation" };
      rig.advance(99);
      await rig.rotate(renewal);
      await assert.rejects(rig.rotate(renewal), /has expired/);
      await rig.guard.inspect();
      await rig.restart();
      assert.deepEqual([rig.entries("delegation_expired").length, rig.guard.status().version], [1, 2]);
    });
  });

  describe("deployment keys", () => {
    const { publicKey } = keys.deployment;

    it("sign deployments of the profile until they expire", async () => {
      const rig = await startRig();
      const { profile } = rig.guard.status();
      const certificate = await rig.guard.certifyDeploymentKey({ publicKey, lifetime: 100 });
      const envelope = signDeployment(profile, keys.deployment, { tick: START, meta: { region: "eu" } });
      const verify = (given: object, context: object = {}) =>
        verifyDeployment(
          { envelope, certificate, ...given },
          { trust, profile, currentTick: START + 100, ...context },
        );
      assert.deepEqual(verify({}).deployment_meta, { region: "eu" });
      assert.throws(() => verify({}, { currentTick: START + 101 }), /has expired/);
      assert.throws(() => verify({}, { profile: { ...profile, model_hash: hashOf(0) } }), {
        code: "E_MODEL_HASH_MISMATCH",
      });
      assert.throws(() => verify({}, { profile: { ...profile, model_id: "other" } }), /another model/);
      assert.throws(
        () => verify({ envelope: { ...envelope, deployment_meta: {} } }),
        /not signed by its key/,
      );
      assert.throws(
        () => verify({ certificate: { ...certificate, tick_expiry: START + 999 } }),
        /not certified/,
      );
      assert.throws(
        () => verify({}, { trust: { ...trust, governance: [...trust.governance, publicKey] } }),
        /another role/,
      );
    });

    it("are kept apart from governance and from delegates", async () => {
      const rig = await startRig();
      const wrongRole = { code: "WRONG_KEY_ROLE" };
      assert.throws(
        () => signDeployment(rig.guard.status().profile, keys.governance, { tick: START }),
        wrongRole,
      );
      await assert.rejects(
        rig.guard.certifyDeploymentKey({ publicKey: keys.governance.publicKey, lifetime: 9 }),
        wrongRole,
      );
      await rig.guard.certifyDeploymentKey({ publicKey, lifetime: 9 });
      await rig.restart();
      await assert.rejects(
        rig.guard.delegate({ publicKey, permissions: ["rotate_profile"], lifetime: 9 }),
        wrongRole,
      );
      rig.changeWeights();
      await assert.rejects(rig.rotate({ key: { ...keys.deployment, role: "governance" } }), {
        code: "E_PROFILE_INVALID",
      });
    });
  });
});
