import assert from "node:assert/strict";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createLocalJWKSet, decodeJwt, jwtVerify } from "jose";
import { OracleKey, recomputeScore, TrustOracle, type TrustClaims } from "../../../src/protocols/ktp";
import { DIMENSIONS } from "../../../src/protocols/ktp/score";
import { tempFolder } from "../../support/folder";
import { AGENT, FEEDS, LABEL, level, READ, SETTINGS, useKtp, WRITE } from "../../support/ktp";

const claimsOf = async (oracle: TrustOracle, request: object = READ) =>
  decodeJwt<TrustClaims>(await oracle.issue(request as typeof READ));

describe("KTP oracle", () => {
  const world = useKtp();
  const create = (options: object) =>
    new TrustOracle({ ...SETTINGS, key: OracleKey.generate(), now: world.now, ...options });

  it("issues an ES256 proof that any JOSE library verifies with its published keys", async () => {
    const { oracle, key } = await world.oracle();
    const options = { typ: "ktp+jwt", issuer: "oracle:a", subject: AGENT, currentDate: new Date(world.time) };
    const keys = createLocalJWKSet(oracle.identity);
    const { payload, protectedHeader } = await jwtVerify<TrustClaims>(
      await oracle.issue(READ),
      keys,
      options,
    );
    assert.deepEqual(protectedHeader, { alg: "ES256", typ: "ktp+jwt", kid: key.kid });
    assert.equal(payload.exp - payload.iat, 5);
    const { e_base, r, e_trust, tier, lineage, context } = payload.ktp;
    assert.deepEqual(
      [e_base, r, e_trust, tier, lineage, context],
      [70, 0.1, 63, "observer", "divergent", level(0.1)],
    );
  });

  it("refuses settings that would weaken the score", () => {
    const cases: [object, RegExp][] = [
      [{ lifetimeSeconds: 11 }, /lifetimeSeconds/],
      [{ feeds: FEEDS.slice(1) }, /dimension m has a weight, but no feed/],
      [{ feeds: FEEDS.map((feed) => ({ ...feed, enabled: feed.id !== "h" })) }, /dimension h/],
      [{ feeds: FEEDS.map((feed, at) => (at < 3 ? { ...feed, source: 0 } : feed)) }, /4 weighted dimensions/],
      [{ feeds: [...FEEDS, FEEDS[0]] }, /same id/],
      [{ feeds: [...FEEDS, { id: "x", dimension: "m", min: 1, max: 1 }] }, /must differ/],
      [{ feeds: [...FEEDS, { id: "x", dimension: "x" }] }, /feeds\[6\].dimension/],
      [{ domainWeights: { node: 1, neighborhood: 1, global: 0 } }, /sum of 1/],
      [{ soul: [{ ...LABEL, actions: ["write.modfy"] }] }, /not an action class/],
      [{ soul: [{ ...LABEL, aggregation: "weighted_average" }] }, /aggregation/],
    ];
    for (const [options, message] of cases) assert.throws(() => create(options), message);
  });

  it("counts a stale feed as full risk", async () => {
    const { oracle } = await world.oracle();
    world.time += 60_001;
    assert.equal((await claimsOf(oracle)).ktp.e_trust, 0);
    oracle.push({ m: 0, p: 0, t: 0, i: 0, o: 0 });
    const { r, stale } = oracle.score(AGENT);
    assert.deepEqual([r, stale, world.alerts], [0.3, ["h"], ["KTP_FEED_STALE"]]);
    assert.throws(() => oracle.push({ h: 0, other: 0 }), { code: "UNKNOWN_FEED" });
    assert.equal(oracle.score(AGENT).r, 0.3);
  });

  it("weighs feeds, and believes the worse of two that contradict each other", async () => {
    const extra = { id: "waf", dimension: "h", max: 1_000, weight: 3 } as const;
    const { oracle } = await world.oracle({ feeds: [...FEEDS, extra] });
    oracle.push({ h: 0, waf: 400 });
    assert.equal(oracle.score(AGENT).context.h, 0.3);
    oracle.push({ h: 0.9, waf: 0 });
    assert.equal((await claimsOf(oracle)).ktp.context.h, 0.9);
    assert.ok(world.alerts.includes("KTP_FEEDS_DISAGREE"));
  });

  it("reads the host, and needs a controller for a controller's rates", async () => {
    const host = await world.host();
    const withSource = (source: string) =>
      create({ feeds: [{ ...FEEDS[0], source, max: 1e6 }, ...FEEDS.slice(1)] });
    for (const source of process.platform === "win32" ? ["host-memory"] : ["host-load", "host-memory"]) {
      const oracle = withSource(source).open(host);
      await oracle.register({ agent: AGENT, generation: 0 });
      assert.ok(oracle.score(AGENT).context.m < 0.01);
    }
    assert.throws(() => withSource("controller-errors").open(host), { code: "BAD_FEED" });
  });

  it("weighs the three risk domains, and credits only measured, zone-wide stress", async () => {
    const domains = ["node", "neighborhood", "global"];
    const feeds = domains.flatMap((domain) =>
      DIMENSIONS.map((dimension) => ({ id: `${domain}.${dimension}`, dimension, domains: [domain] })),
    );
    const oracle = create({ feeds }).open(await world.host());
    const set = (...levels: number[]) =>
      oracle.push(Object.fromEntries(feeds.map(({ id }, at) => [id, levels[Math.floor(at / 6)]!])));
    const friction = async () =>
      decodeJwt<any>(await oracle.attest({ agent: AGENT, source: "a", action: "read.public", successes: 1 }))
        .change.friction;
    await oracle.register({ agent: AGENT, generation: 7 });
    assert.deepEqual([oracle.score(AGENT).r, await friction()], [1, 0]);
    set(1, 0.5, 0.1);
    assert.deepEqual([oracle.score(AGENT).r, await friction()], [0.53, 0.1]);
  });

  it("recalculates base trust on each attestation, generation and sponsorship, as a moving average", async () => {
    const { oracle } = await world.oracle();
    const agent = "agent:new";
    const base = () => oracle.score(agent).e_base;
    await oracle.register({ agent, generation: 1, sponsor: { agent: AGENT, stake: 0.5 } });
    assert.equal(base(), 6.5);
    await oracle.register({ agent, generation: 2, sponsor: { agent: AGENT, stake: 1 } });
    assert.equal(base(), 13);
    oracle.push(level(0.95));
    for (const source of ["a", "b", "c"])
      await oracle.attest({ agent, source, action: "write.modify", successes: 10 });
    assert.equal(base().toFixed(6), (13 + 10 * Math.log10(151) * (1 - 0.99 ** 10)).toFixed(6));
    await oracle.attest({ agent, source: "a", action: "write.modify", failures: 10 });
    assert.ok(base() < 13);
    assert.deepEqual(world.alerts, ["KTP_AGENT_FLAGGED"]);
  });

  it("refuses history that is repeated, self-made or claims its own stress", async () => {
    const { oracle } = await world.oracle();
    const attestation = { agent: AGENT, source: "a", action: "read.public", successes: 1, sequence: 1 };
    const twice = await Promise.allSettled([oracle.attest(attestation), oracle.attest(attestation)]);
    assert.deepEqual(
      twice.map((result: any) => result.reason?.code),
      [undefined, "ALREADY_ATTESTED"],
    );
    await assert.rejects(oracle.attest({ ...attestation, friction: 1 } as any), /friction/);
    await assert.rejects(oracle.attest({ ...attestation, successes: 0 }), /successes/);
    await assert.rejects(
      oracle.register({ agent: AGENT, generation: 0, sponsor: { agent: AGENT, stake: 1 } }),
      { code: "BAD_SPONSOR" },
    );
  });

  it("finds its history again after a restart", async () => {
    const { oracle, ledger } = await world.oracle();
    const before = (await claimsOf(oracle)).ktp;
    await ledger.close();
    await assert.rejects(oracle.issue(READ), /closed/);
    const after = (await claimsOf(create({}).open(await world.host(ledger.dir)))).ktp;
    assert.deepEqual([after.e_base, after.resilience_hash, after.r], [70, before.resilience_hash, 1]);
  });

  it("gives velocity and volatility", async () => {
    const { oracle } = await world.oracle();
    await oracle.issue(READ);
    world.time += 2_000;
    oracle.push(level(0.5));
    const { de_dt, sigma } = (await claimsOf(oracle)).ktp;
    assert.deepEqual([de_dt, sigma], [-14, 14]);
  });

  it("lets any one Soul rule or feed veto, and a failing feed too", async () => {
    let answer = (): any => null;
    const soul = [
      { ...LABEL, resources: ["notes/"], actions: ["write.modify"] },
      { ...LABEL, enabled: false },
    ];
    const { oracle } = await world.oracle({ soul, soulFeeds: [() => null, () => answer()] });
    const s = async (request: object) => (await claimsOf(oracle, request)).ktp.soul?.s;
    assert.deepEqual([await s(READ), await s(WRITE), await s({ ...WRITE, resource: "other" })], [0, 1, 0]);
    assert.equal(await s({ ...WRITE, resource: undefined }), 1);
    for (answer of [() => LABEL, () => undefined, () => Promise.reject(new Error("down"))])
      assert.equal(await s(READ), 1);
  });

  it("recomputes a past score from its entry alone, with the weights then drawn, and notices any change", async () => {
    const { oracle, ledger } = await world.oracle({ jitter: 0.1 });
    oracle.push({ h: 0.6 });
    const { ktp } = await claimsOf(oracle);
    assert.notEqual(ktp.r, 0.25);
    assert.equal((await claimsOf(oracle)).ktp.r, ktp.r);
    const check = (change: (body: any) => unknown) => {
      const entry = structuredClone(ledger.reader.entry(ktp.entry!));
      change(entry.body);
      return recomputeScore({ size: 1, entry: () => entry }, 0);
    };
    const { status, scores } = check(({ geometry }) => assert.ok(Math.abs(geometry.weights.h - 0.3) <= 0.03));
    assert.deepEqual([status, scores[0]?.e_trust], ["verified", ktp.e_trust]);
    assert.equal(check(({ claims }) => (claims.ktp.e_trust += 0.001)).status, "invalid");
    assert.equal(check(({ geometry }) => (geometry.readings[0].raw = 0)).status, "invalid");
    assert.equal(check(({ geometry }) => (geometry.standing.generation = 2)).status, "invalid");
    assert.throws(() => check((body) => (body.version = 2)), /version/);
    assert.throws(() => recomputeScore(ledger.reader, 0), { code: "NO_SCORE" });
  });

  it("keeps its key in a private file, under a passphrase if there is one", async () => {
    const [key, plain, locked] = [OracleKey.generate(), join(tempFolder(), "key"), join(tempFolder(), "key")];
    await key.save(plain, { env: {} });
    await key.save(locked, { passphrase: "open sesame" });
    const file = JSON.parse(readFileSync(plain, "utf8"));
    assert.ok(!readFileSync(locked, "utf8").includes(file.privateKey));
    assert.equal((await OracleKey.load(locked, { passphrase: "open sesame" })).kid, key.kid);
    await assert.rejects(OracleKey.load(locked, { env: {} }), { code: "PASSPHRASE_NEEDED" });
    await assert.rejects(key.save(plain, { env: {} }), { code: "FILE_EXISTS" });
    writeFileSync(plain, JSON.stringify({ ...file, privateKey: "1".repeat(64) }));
    await assert.rejects(OracleKey.load(plain), /does not belong/);
    chmodSync(plain, 0o644);
    if (process.platform !== "win32") await assert.rejects(OracleKey.load(plain), { code: "KEY_EXPOSED" });
  });
});
