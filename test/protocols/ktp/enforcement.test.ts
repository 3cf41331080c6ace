import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { decodeJwt, SignJWT } from "jose";
import { KeyClient, revokeKey } from "../../../src/chain/keys";
import { randomSigner } from "../../../src/chain/signer";
import { canonicalJson } from "../../../src/core/canonical";
import { EnforcementPoint, OracleKey, recomputeScore, type TrustClaims } from "../../../src/protocols/ktp";
import { TrustedKeys } from "../../../src/protocols/ktp/keys";
import { readProof } from "../../../src/protocols/ktp/proof";
import { startChain } from "../../support/chain";
import { level, OWNER, READ, useKtp, WRITE } from "../../support/ktp";

const encode = (value: unknown) => Buffer.from(JSON.stringify(value)).toString("base64url");

describe("KTP enforcement point", () => {
  const world = useKtp();
  async function start(options = {}) {
    const made = await world.oracle();
    const point = await world.point(made.host, { oracle: made.oracle, ...options });
    const error = async (proof?: string, intent = READ) =>
      (await point.authorize(intent, proof)).denial?.body.error;
    const proof = await made.oracle.issue(READ);
    return { ...made, point, error, proof, claims: decodeJwt<TrustClaims>(proof) };
  }

  it("refuses alg: none", async () => {
    const { error, claims, key } = await start();
    for (const alg of ["none", "None", undefined]) {
      assert.equal(
        await error(`${encode({ alg, typ: "ktp+jwt", kid: key.kid })}.${encode(claims)}.`),
        "PROOF_INVALID",
      );
    }
  });

  it("refuses algorithm confusion, with the public key as an HMAC secret", async () => {
    const { error, claims, key } = await start();
    const pem = createPublicKey({ key: key.publicJwk, format: "jwk" }).export({
      type: "spki",
      format: "pem",
    });
    for (const secret of [pem, JSON.stringify(key.publicJwk)]) {
      const token = new SignJWT(claims).setProtectedHeader({ alg: "HS256", typ: "ktp+jwt", kid: key.kid });
      assert.equal(await error(await token.sign(Buffer.from(secret))), "PROOF_INVALID");
    }
  });

  it("refuses a wrong typ, though the oracle signed it", async () => {
    const { error, claims, key } = await start();
    for (const typ of ["JWT", "KTP+jwt", "ktp-history+jwt", undefined as any]) {
      assert.equal(await error(await key.sign(typ, claims)), "PROOF_INVALID");
    }
    assert.equal(await error(await key.sign("ktp+jwt", claims)), undefined);
  });

  it("refuses a bad signature, an unknown key and malformed text", async () => {
    const { error, proof, claims } = await start();
    const [header, , signature] = proof.split(".");
    const raised = encode({ ...claims, ktp: { ...claims.ktp, e_trust: 100 } });
    const texts = [
      `${header}.${raised}.${signature}`,
      `${proof}A`,
      "",
      "a.b.c",
      "x".repeat(9_000),
      `${proof}~`.repeat(17),
    ];
    for (const text of texts) assert.equal(await error(text), "PROOF_INVALID");
    assert.equal(await error(await OracleKey.generate().sign("ktp+jwt", claims)), "KEY_UNKNOWN");
  });

  it("refuses signed claims that break the rules", async () => {
    const { error, claims, key } = await start();
    const { iat, ktp } = claims;
    const cases: [object, string | undefined][] = [
      [{ exp: iat + 11 }, "PROOF_INVALID"],
      [{ exp: undefined }, "PROOF_INVALID"],
      [{ iss: "oracle:b" }, "PROOF_INVALID"],
      [{ ktp: { ...ktp, e_trust: 101 } }, "PROOF_INVALID"],
      [{ iat: iat + 2 }, "PROOF_EARLY"],
      [{ nbf: iat + 2 }, "PROOF_EARLY"],
      [{ ktp: { ...ktp, action_hash: undefined } }, "PROOF_MISMATCH"],
      [{ exp: iat + 10 }, undefined],
    ];
    for (const [change, code] of cases)
      assert.equal(await error(await key.sign("ktp+jwt", { ...claims, ...change })), code);
  });

  it("takes a proof until the instant that it expires", async () => {
    const { error, proof, oracle } = await start();
    const second = await oracle.issue(READ);
    world.time += 4_999;
    assert.equal(await error(proof), undefined);
    world.time += 1;
    assert.equal(await error(second), "PROOF_EXPIRED");
  });

  it("binds a proof to its agent, action, resource and audience", async () => {
    const { error, oracle, proof: elsewhere } = await start({ audience: "pep:1" });
    const proof = await oracle.issue({ ...READ, audience: "pep:1" });
    for (const intent of [{ ...READ, agent: "agent:other" }, WRITE, { ...READ, resource: "notes/2" }]) {
      assert.equal(await error(proof, intent), "PROOF_MISMATCH");
    }
    assert.deepEqual([await error(elsewhere), await error(proof)], ["PROOF_MISMATCH", undefined]);
  });

  it("refuses a replay, in a race too, and after the clock steps back", async () => {
    const { error, proof } = await start();
    const errors = await Promise.all([error(proof), error(proof), error(proof)]);
    assert.deepEqual(errors.filter(Boolean), ["PROOF_REPLAYED", "PROOF_REPLAYED"]);
    world.time += 6_000;
    assert.equal(await error(), undefined);
    world.time -= 6_000;
    assert.equal(await error(proof), "PROOF_EXPIRED");
  });

  it("fails closed while its replay memory is full", async () => {
    const { error, proof } = await start({ maxLiveProofs: 2 });
    const errors = [await error(proof), await error(), await error(), await error(proof)];
    assert.deepEqual(errors, [undefined, undefined, "REPLAY_MEMORY_FULL", "PROOF_REPLAYED"]);
    world.time += 5_000;
    assert.equal(await error(), undefined);
  });

  it("opens no window for replay by a restart, even if the oracle's clock is ahead", async () => {
    const { error, proof, oracle, host } = await start();
    world.time += 1_000;
    const ahead = await oracle.issue(READ);
    world.time -= 1_000;
    assert.deepEqual([await error(proof), await error(ahead)], [undefined, undefined]);
    const restarted = await new EnforcementPoint({ oracle, registry: false, now: world.now }).open(host);
    for (const used of [proof, ahead]) {
      assert.equal((await restarted.authorize(READ, used)).denial?.body.error, "PROOF_PREDATES_START");
    }
    assert.equal((await restarted.authorize(READ)).allowed, true);
  });

  it("takes the word of an oracle in its process only for a key that it trusts", async () => {
    const [{ oracle, host, key }, other] = [await world.oracle(), await world.oracle()];
    const ask = async (trusted: (typeof oracle.identity)[]) =>
      (await world.point(host, { oracle, trusted })).authorize(READ);
    const { claims, proofs } = await ask([oracle.identity]);
    const verified = await readProof(proofs[0], new TrustedKeys([oracle.identity]));
    assert.equal(canonicalJson(claims), canonicalJson(verified.claims));
    const impostor = { ...oracle.identity, keys: [{ ...other.key.publicJwk, kid: key.kid }] };
    for (const [identity, error] of [
      [other.oracle.identity, "KEY_UNKNOWN"],
      [impostor, "PROOF_INVALID"],
      [{ ...oracle.identity, issuer: "oracle:b" }, "PROOF_INVALID"],
    ] as const) {
      assert.equal((await ask([identity])).denial?.body.error, error);
    }
  });

  it("takes no old proof as the answer to its own question", async () => {
    const { proof, oracle, host } = await start();
    const point = await world.point(host, {
      oracle: { issue: async () => proof },
      trusted: [oracle.identity],
    });
    assert.equal((await point.authorize(READ)).denial?.body.error, "PROOF_MISMATCH");
  });

  it("asks the registry off the hot path, and never relies on a stale answer", async () => {
    let [calls, answer] = [0, (): boolean[] => [false]];
    const keys = { areRevoked: async () => (calls++, answer()) };
    const { error, point } = await start({ registry: { keys, owner: OWNER, maxAgeMs: 3_600_000 } });
    assert.deepEqual([await error(), await error(), calls], [undefined, undefined, 1]);
    const slow = () => ((world.time += 3_600_001), [false]);
    for (answer of [slow, () => [], () => assert.fail("down")]) {
      await point.refreshRevocations();
      assert.equal(await error(), "REVOCATION_UNKNOWN");
    }
    for (answer of [() => [true], () => [false]]) {
      await point.refreshRevocations();
      assert.equal(await error(), "KEY_REVOKED");
    }
  });

  it("refuses a key once its owner revokes it on chain", async () => {
    const chain = await startChain();
    world.closeLater(chain.close);
    const owner = randomSigner();
    const { error, point, key } = await start({
      registry: { keys: new KeyClient(chain.connection), owner: owner.address },
    });
    const revokeAs = async (signer: typeof owner) => {
      await chain.send(signer, revokeKey(key.kid));
      await point.refreshRevocations();
      return error();
    };
    assert.deepEqual([await revokeAs(randomSigner()), await revokeAs(owner)], [undefined, "KEY_REVOKED"]);
  });

  it("takes configured action risks, and logs each change of them", async () => {
    const { error, host, oracle } = await start({ actions: { "read.public": 64, deploy: 63 } });
    assert.deepEqual(
      [await error(), await error(undefined, { ...READ, action: "deploy" })],
      ["TRUST_INSUFFICIENT", undefined],
    );
    await world.point(host, { oracle });
    await world.point(host, { oracle });
    const logged = [...host.ledger.reader.events("ktp.actions")].map(
      ({ entry }: any) => entry.body.risks["read.public"],
    );
    assert.deepEqual(logged, [64, 10]);
  });

  it("has no setting that turns the veto or the revocation check off by accident", async () => {
    const { oracle } = await start();
    for (const options of [
      { override: true },
      { actions: { free: 0 } },
      { registry: undefined },
      { threshold: 2 },
      { oracle: undefined },
    ]) {
      assert.throws(() => new EnforcementPoint({ oracle, registry: false, ...options } as any), {
        code: "BAD_INPUT",
      });
    }
  });

  it("logs a denial with what recomputes it, and notices a verdict that was altered", async () => {
    const { error, oracle, ledger } = await start();
    oracle.push(level(1));
    assert.equal(await error(), "TRUST_INSUFFICIENT");
    const { entry, index } = ledger.reader.lastEvent("ktp.decision")!;
    assert.equal(recomputeScore(ledger.reader, index).status, "verified");
    const altered = await ledger.appendEvent("ktp.decision", { ...(entry.body as object), allowed: true });
    assert.equal(recomputeScore(ledger.reader, altered.index).status, "invalid");
  });

  it("bounds what bad proofs can add to the ledger, and counts the rest", async () => {
    const { error, ledger } = await start();
    await Promise.all(Array.from({ length: 25 }, () => error("junk")));
    world.time += 1_000;
    await error("junk");
    const logged = [...ledger.reader.events("ktp.decision")];
    assert.deepEqual([logged.length, (logged.at(-1)!.entry.body as any).unlogged], [11, 15]);
  });
});
