import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fromHex, toHex, utf8ToBytes } from "../../../src/core/bytes";
import { canonicalJson } from "../../../src/core/canonical";
import { issueTick, signingKey } from "../../../src/protocols/pqai";
import { verifyAttestation } from "../../../src/protocols/pqai/artefacts/attestation";
import { hashOf } from "../../../src/protocols/pqai/artefacts/encoding";
import { EPOCH_PROFILE, verifyTick } from "../../../src/protocols/pqai/artefacts/tick";
import { keyPairOf, verifyBytes } from "../../../src/protocols/pqai/artefacts/mldsa";
import { deriveSecret } from "../../../src/protocols/pqai/artefacts/secret";
import { needsVectors } from "../../support/needs";
import { envelope, keys, trust } from "../../support/pqai";

describe("PQAI's ML-DSA-65", () => {
  const cases = (context: Mocha.Context, name: string): any[] =>
    JSON.parse(readFileSync(join(needsVectors(context, "mldsa"), name), "utf8")).testGroups.flatMap(
      (group: any) => group.tests,
    );

  it("derives NIST's keys", function () {
    const tests = cases(this, "keyGen.json");
    assert.ok(tests.length > 0);
    for (const { seed, pk, sk } of tests) {
      assert.equal(signingKey("ledger", fromHex(seed)).publicKey, pk.toLowerCase());
      assert.equal(toHex(keyPairOf(fromHex(seed)).secretKey), sk.toLowerCase());
    }
  });

  it("gives NIST's verdicts", function () {
    const tests = cases(this, "sigVer.json");
    assert.equal(new Set(tests.map(({ testPassed }) => testPassed)).size, 2);
    for (const { pk, message, signature, context, testPassed, tcId } of tests) {
      assert.equal(
        verifyBytes(fromHex(pk), fromHex(message), fromHex(signature), fromHex(context)),
        testPassed,
        `case ${tcId}`,
      );
    }
  });

  it("finds a malformed key or signature false", () => {
    assert.equal(verifyBytes(new Uint8Array(3), new Uint8Array(1), new Uint8Array(3309)), false);
    assert.equal(verifyBytes(fromHex(keys.tick.publicKey), new Uint8Array(1), new Uint8Array(3)), false);
  });
});

describe("PQAI's artefacts", () => {
  const shake = (...parts: (Uint8Array | string)[]) =>
    parts.reduce((hash, part) => hash.update(part), createHash("shake256", { outputLength: 32 })).digest();

  it("hashes the canonical form with SHAKE256-256", () => {
    assert.equal(hashOf({ b: 1.0, a: "é" }), toHex(shake('{"a":"é","b":1}')));
  });

  it("signs a tick over its three other fields", () => {
    const tick = issueTick(keys.tick, 5);
    const preimage = utf8ToBytes(`{"alg":"ML-DSA-65","profile_ref":"${EPOCH_PROFILE}","t":5}`);
    assert.ok(verifyBytes(fromHex(keys.tick.publicKey), preimage, fromHex(tick.sig)));
    assert.deepEqual(verifyTick(canonicalJson(tick), trust.tick), tick);
  });

  it("refuses a tick with another profile, algorithm, time or encoding", () => {
    const tick = issueTick(keys.tick, 5);
    for (const change of [
      { profile_ref: "ordinal:0" },
      { alg: "ML-DSA-44" },
      { t: 6 },
      { t: "5" },
      { extra: 1 },
      { sig: tick.sig.toUpperCase() },
    ]) {
      assert.throws(() => verifyTick({ ...tick, ...change }, trust.tick), { code: "E_TICK_INVALID" });
    }
    for (const text of [JSON.stringify(tick), `${canonicalJson(tick)}\n`, '{"t":1,"t":1}', ""]) {
      assert.throws(() => verifyTick(text, trust.tick), { code: "E_TRANSPORT_INVALID" });
    }
  });

  it("signs nothing with a key of another role", () => {
    assert.throws(() => issueTick(keys.deployment, 5), { code: "WRONG_KEY_ROLE" });
    assert.throws(() => envelope(5, undefined, keys.deployment), { code: "WRONG_KEY_ROLE" });
  });

  const verify = (given: unknown, currentTick = 1000) =>
    verifyAttestation(given, trust.attestation, { currentTick });

  it("accepts an attestation in the long and the short form, for 900 seconds", () => {
    assert.equal(verify(envelope(100)).attestation_id, "a");
    assert.equal(verify(canonicalJson(envelope(100, (payload) => delete payload.attestation_id))).tick, 100);
    assert.throws(() => verify(envelope(99)), { code: "E_RUNTIME_STALE" });
  });

  it("refuses an attestation with a missing, unknown or invalid probe, a warning or a bad signature", () => {
    const spoilers: [RegExp, (payload: any) => unknown][] = [
      [/lacks the probe policy_state/, (payload) => payload.probes.pop()],
      [/system_state unknown/, (payload) => (payload.probes[0].status = "unknown")],
      [
        /process_state invalid/,
        (payload) => payload.probes.push({ probe_type: "process_state", status: "invalid" }),
      ],
      [/WARNING/, (payload) => (payload.drift_state = "WARNING")],
      [/ahead/, (payload) => (payload.tick = 1001)],
      [/tick: expected number/, (payload) => (payload.tick = "1000")],
      [/drift_state/, (payload) => delete payload.drift_state],
    ];
    for (const [message, spoil] of spoilers) {
      assert.throws(() => verify(envelope(1000, spoil)), { code: "E_RUNTIME_INVALID", message });
    }
    assert.throws(() => verify({ ...envelope(999), tick: 1000 }), /not signed/);
  });

  it("derives model secrets by HKDF over SHAKE256, apart for each class, salt and profile", () => {
    // RFC 2104 by hand, with SHAKE256's block of 136 bytes; checked against Node's HMAC for SHA3-256, whose block is the same.
    const hmacOf =
      (hash: typeof shake) =>
      (key: Uint8Array, ...text: (Uint8Array | string)[]) => {
        const pad = (byte: number) => Uint8Array.from({ length: 136 }, (_, at) => (key[at] ?? 0) ^ byte);
        return hash(pad(0x5c), hash(pad(0x36), ...text));
      };
    const sha3: typeof shake = (...parts) =>
      parts.reduce((hash, part) => hash.update(part), createHash("sha3-256")).digest();
    const salt = new Uint8Array(32).fill(1);
    assert.deepEqual(hmacOf(sha3)(salt, "x"), createHmac("sha3-256", salt).update("x").digest());
    const hmac = hmacOf(shake);
    const profile: any = { model_hash: "a", config_hash: "b", fingerprint_hash: "c" };
    const modelSecret = hmac(hmac(salt, canonicalJson(profile)), "PQAI-UMSD\x01");
    const secret = (...args: Parameters<typeof deriveSecret>) => toHex(deriveSecret(...args).secret);
    assert.equal(secret(profile, salt, "probes"), toHex(hmac(modelSecret, '"probes"\x01')));
    const others = [secret(profile, salt, "safeprompt"), secret(profile, new Uint8Array(32), "probes")];
    assert.equal(new Set([secret(profile, salt, "probes"), ...others]).size, 3);
    assert.throws(() => deriveSecret(profile, new Uint8Array(8), "probes"), { code: "BAD_SALT" });
  });
});
