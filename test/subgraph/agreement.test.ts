import assert from "node:assert/strict";
import { zeroAddress, zeroHash } from "viem";
import { AnchorClient } from "../../src/chain/anchor";
import { view } from "../../src/chain/contracts";
import { DELEGATION_STATES, DRIFTS, REVOCATION_REASONS } from "../../src/chain/enums";
import { startSubgraph, type Subgraph } from "../../src/devnet/subgraph/start";
import { startChain, type TestChain } from "../support/chain";
import { RandomHistory } from "../support/random-history";
import { queryIndexed } from "../support/subgraph";

/** A contract's answer as GraphQL would spell it: numbers as text, and hex in lower case. */
function plain(value: any): any {
  if (Array.isArray(value)) return value.map(plain);
  if (value && typeof value === "object")
    return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, plain(v)]));
  return typeof value === "boolean" ? value : String(value).replace(/^0x.*/, (hex) => hex.toLowerCase());
}

const idOf = (entity: any) => entity?.id ?? zeroHash;
const sum = (items: any[], field: string) =>
  String(items.reduce((total, item) => total + Number(item[field]), 0));

describe("the subgraph and the contracts' views", () => {
  let chain: TestChain;
  let subgraph: Subgraph;
  let history: RandomHistory;
  const find = async (field: string, id: string, fields: string) =>
    (await queryIndexed(subgraph, `{ found: ${field}(id: "${id}") { ${fields} } }`)).found;

  before(async () => {
    chain = await startChain();
    subgraph = await startSubgraph({ network: chain.network, pollMs: 250 });
    history = new RandomHistory(chain, 1);
  });
  after(() => Promise.all([subgraph?.close(), chain.close()]));

  async function compareLogs() {
    const client = new AnchorClient(chain.connection);
    for (const { id } of history.logs) {
      const expected = plain(await view(chain.connection, "anchor", "logOf", [id]));
      const log = await find(
        "log",
        id,
        `owner signer size root batch records pauses lastAnchorAt closed lastGoodSize predecessor { id }
        successor { id } model { id } anchorCount litCount litSignals { newPauses }
        ownerKey { selfRevocation { id } } signerKey { revocation { id } key { selfRevocation { id } } }
        anchors { root size lit } hours { anchors litAnchors records pauses }
        days { anchors litAnchors records pauses }`,
      );
      assert.equal(log === null, expected.owner === zeroAddress);
      if (!log) continue;
      const { owner, signer, size, root, batch, records, pauses, closed, ownerKey, signerKey } = log;
      assert.deepEqual(
        {
          ...{ owner, signer, size, root, batch, records, pauses, closed },
          anchoredAt: log.lastAnchorAt ?? "0",
          lastGoodSize: log.lastGoodSize ?? "0",
          predecessor: idOf(log.predecessor),
          successor: idOf(log.successor),
        },
        expected,
      );
      const revoked = Boolean(
        ownerKey.selfRevocation ?? signerKey.revocation ?? signerKey.key.selfRevocation,
      );
      assert.equal(revoked, (await client.log(id))!.revoked);
      assert.equal(idOf(log.model), (await view(chain.connection, "profiles", "modelOfLog", [id]))[0]);
      const anchors = (await client.anchors(id)).map(({ root, size, lit }) =>
        plain({ root: `0x${root}`, size, lit }),
      );
      assert.deepEqual(log.anchors, anchors);
      const counts = [anchors.length, anchors.filter(({ lit }) => lit).length].map(String);
      assert.deepEqual(
        [log.anchorCount, log.litCount, sum(log.litSignals, "newPauses")],
        [...counts, pauses],
      );
      for (const periods of [log.hours, log.days]) {
        const sums = ["anchors", "litAnchors", "records", "pauses"].map((field) => sum(periods, field));
        assert.deepEqual(sums, [...counts, records, pauses]);
      }
    }
    const all = await queryIndexed(
      subgraph,
      "{ logs { records } networkHours { records } networkDays { records } }",
    );
    for (const periods of [all.networkHours, all.networkDays]) {
      assert.equal(sum(periods, "records"), sum(all.logs, "records"));
    }
  }

  async function compareKeys() {
    for (const { owner, keyId } of history.keys) {
      const expected = plain(await view(chain.connection, "keys", "revocationOf", [owner, keyId]));
      const fields = "revocation { timestamp compromisedAt reason successor }";
      const found = (await find("scopedKey", owner + keyId.slice(2), fields))?.revocation;
      assert.deepEqual(
        {
          revokedAt: found?.timestamp ?? "0",
          compromisedAt: found?.compromisedAt ?? "0",
          reason: String(REVOCATION_REASONS.indexOf(found?.reason.toLowerCase() ?? "unspecified")),
          successor: found?.successor ?? zeroHash,
        },
        expected,
      );
    }
  }

  async function compareDelegations() {
    for (const { id } of history.delegations) {
      const { terms, ...rest } = plain(await view(chain.connection, "delegations", "delegationOf", [id]));
      const expected = { ...terms, ...rest, state: DELEGATION_STATES[rest.state]!.toUpperCase() };
      const found = await find(
        "delegation",
        id,
        Object.keys(expected).join(" ").replace("parent", "parent { id }"),
      );
      assert.equal(found === null, expected.state === "UNKNOWN");
      if (!found) continue;
      const zeros = {
        parent: idOf(found.parent),
        resource: found.resource ?? zeroHash,
        withdrawnAt: found.withdrawnAt ?? 0,
      };
      assert.deepEqual(plain({ ...found, ...zeros }), expected);
    }
  }

  async function compareModels() {
    for (const { id } of history.models) {
      const expected = plain(await view(chain.connection, "profiles", "modelOf", [id]));
      const model = await find(
        "model",
        id,
        `owner name drift log { id } profile { profileHash } profiles { version timestamp driftReports { drift timestamp }
        parent { profileHash } profileHash modelHash configHash fingerprintHash probeSetHash schemaHash alignmentTick
        expiryTick uri reason }`,
      );
      assert.equal(model === null, expected.owner === zeroAddress);
      if (!model) continue;
      const { owner, name, profiles } = model;
      const head = model.profile?.profileHash ?? zeroHash;
      const drift = DRIFTS.indexOf(model.drift);
      assert.deepEqual(
        plain({ owner, name, logId: idOf(model.log), version: profiles.length, head, drift }),
        expected,
      );
      for (const { version, timestamp, driftReports, parent, ...profile } of profiles) {
        const report = driftReports.at(-1) ?? { drift: "NONE", timestamp: "0" };
        assert.deepEqual(
          {
            version,
            activatedAt: timestamp,
            drift: String(DRIFTS.indexOf(report.drift)),
            driftAt: report.timestamp,
            profile: { ...profile, parent: parent?.profileHash ?? zeroHash },
          },
          plain(await view(chain.connection, "profiles", "profileOf", [id, Number(version)])),
        );
      }
    }
  }

  async function compare() {
    for (const part of [compareLogs, compareKeys, compareDelegations, compareModels]) await part();
  }

  it("agree after a random history", async () => {
    await history.run(200);
    await compare();

    // The comparison means little unless the history reached these cases.
    const seen = await queryIndexed(
      subgraph,
      `{ steps: delegationSteps(first: 1000) { kind } kinds: __type(name: "DelegationStepKind") { enumValues { name } }
        successors: logs(where: {predecessor_not: null}) { id } rejections { id } litSignals { id } driftReports { id }
        reappointed: appointments(where: {previousSigner_not: null}) { id } linked: logs(where: {model_not: null}) { id }
        rotations: profiles(where: {version_gt: 1}) { id } bySelf: revocations(where: {bySelf: true}) { id }
        below: delegations(where: {depth_gt: 1}) { id } }`,
    );
    const { steps, kinds, ...lists } = seen;
    assert.deepEqual(
      new Set(steps.map(({ kind }: any) => kind)),
      new Set(kinds.enumValues.map(({ name }: any) => name)),
    );
    assert.deepEqual(
      Object.keys(lists).filter((name) => lists[name].length === 0),
      [],
    );
  }).timeout(300_000);

  it("agree after a reorg, and after the history goes on from there", async () => {
    const query = "{ anchors(first: 1000) { id } }";
    const before = (await queryIndexed(subgraph, query)).anchors.length;
    await chain.anvil.rpc("anvil_reorg", 40, []);
    assert.ok((await queryIndexed(subgraph, query)).anchors.length < before);
    await compare();
    await history.run(30);
    await compare();
  }).timeout(300_000);
});
