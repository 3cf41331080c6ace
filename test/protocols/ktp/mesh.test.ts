import assert from "node:assert/strict";
import {
  cosign,
  failover,
  OracleClient,
  OracleKey,
  recomputeScore,
  serveOracle,
} from "../../../src/protocols/ktp";
import { AGENT, LABEL, level, READ, useKtp, WRITE } from "../../support/ktp";

describe("KTP oracle mesh", () => {
  const world = useKtp();

  async function three(last = {}) {
    const members = [
      await world.oracle(),
      await world.oracle({ issuer: "oracle:b" }),
      await world.oracle({ issuer: "oracle:c", ...last }),
    ] as const;
    const [oracles, host] = [members.map(({ oracle }) => oracle), await world.host()];
    const trusted = oracles.map(({ identity }) => identity);
    const point = await world.point(host, { oracle: cosign(oracles), trusted, threshold: 2 });
    return { members, point, reader: host.ledger.reader };
  }

  it("fails over to a standby that has copied the history", async () => {
    const active = await world.oracle();
    const server = await serveOracle(active.oracle);
    world.closeLater(() => server.close());
    const client = new OracleClient(server.url, { timeoutMs: 60_000 });
    const { oracle: standby, host } = await world.oracle({
      issuer: "oracle:b",
      primary: { ...active.oracle.identity, url: server.url },
    });
    await standby.catchUp(client);
    standby.push(level(0.1));
    await assert.rejects(standby.register({ agent: AGENT, generation: 9 }), { code: "NOT_PRIMARY" });
    const trusted = [active.oracle.identity, standby.identity];
    const point = await world.point(host, {
      oracle: failover([client, standby], { now: world.now }),
      trusted,
    });
    const answer = async () => {
      const { claims, denial } = await point.authorize(WRITE);
      return denial?.body.error ?? `${claims?.iss} ${claims?.ktp.e_trust}`;
    };
    assert.equal(await answer(), "oracle:a 63");
    active.oracle.close();
    assert.equal(await answer(), "oracle:b 63");
    active.oracle.open(active.host).push(level(0.1));
    assert.equal(await answer(), "oracle:b 63");
    world.time += 10_000;
    assert.equal(await answer(), "oracle:a 63");
    await server.close();
    assert.equal(await answer(), "oracle:b 63");
    standby.close();
    assert.equal(await answer(), "ORACLE_UNAVAILABLE");
  });

  it("copies no history that is forged or out of order", async () => {
    const [{ oracle: active }, { oracle: impostor }] = [await world.oracle(), await world.oracle()];
    const { oracle } = await world.oracle({ primary: { ...active.identity, url: "http://127.0.0.1" } });
    await assert.rejects(oracle.catchUp(impostor), { code: "KEY_UNKNOWN" });
    await assert.rejects(oracle.catchUp({ history: () => active.history(1) }), { code: "HISTORY_FORKED" });
    assert.deepEqual(await oracle.history(0), []);
  });

  it("needs k of n oracles, and counts each once", async () => {
    const { members, point } = await three();
    const [{ oracle: a }, { oracle: b }, { oracle: c }] = members;
    const twice = `${await a.issue(READ)}~${await a.issue(READ)}`;
    assert.equal((await point.authorize(READ, twice)).denial?.body.error, "TOO_FEW_ORACLES");
    c.close();
    assert.equal((await point.authorize(READ)).allowed, true);
    b.close();
    assert.equal((await point.authorize(READ)).denial?.body.error, "TOO_FEW_ORACLES");
    const { keys } = a.identity;
    const twins = [
      a.identity,
      { issuer: "oracle:b", keys: keys.map((key) => ({ ...key, kid: OracleKey.generate().kid })) },
    ];
    await assert.rejects(world.point(members[0].host, { trusted: twins, threshold: 2 }), /listed twice/);
  });

  it("takes the lowest score, and logs and alerts past the tolerance", async () => {
    const { members, point, reader } = await three();
    members[1].oracle.push(level(0.104));
    assert.equal((await point.authorize(WRITE)).claims?.ktp.e_trust, 62.72);
    assert.deepEqual(world.alerts, []);
    members[1].oracle.push({ h: 0.9 });
    const { denial, claims } = await point.authorize(WRITE);
    assert.deepEqual([denial?.body.error, claims?.iss], ["TRUST_INSUFFICIENT", "oracle:b"]);
    assert.deepEqual(world.alerts, ["KTP_ORACLES_DISAGREE"]);
    const logged = reader.lastEvent("ktp.disagreement")!.entry.body as any;
    assert.deepEqual([logged.claims, logged.proofs.length], [["e_trust", "context.h"], 3]);

    const { index } = reader.lastEvent("ktp.decision")!;
    assert.equal(recomputeScore(reader, index).status, "unchecked");
    assert.equal(
      recomputeScore(
        reader,
        index,
        members.map(({ ledger }) => ledger.reader),
      ).status,
      "verified",
    );
  });

  it("lets one oracle's Soul veto stand, and reports any difference in base trust", async () => {
    const { members, point, reader } = await three({ soul: [LABEL] });
    await members[0].oracle.attest({
      agent: AGENT,
      source: "a",
      action: "read.public",
      successes: 999,
      failures: 1,
    });
    assert.equal((await point.authorize(READ)).denial?.body.error, "SOVEREIGNTY_CONSTRAINT");
    assert.deepEqual((reader.lastEvent("ktp.disagreement")!.entry.body as any).claims, ["e_base", "soul"]);
  });
});
