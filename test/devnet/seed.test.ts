import assert from "node:assert/strict";
import { SEED_SPAN_MS, seedHistory } from "../../src/devnet/seed";
import { startSubgraph, type Subgraph } from "../../src/devnet/subgraph/start";
import { startChain, type TestChain } from "../support/chain";
import { queryIndexed } from "../support/subgraph";

describe("example history", () => {
  // A minute before this, the hour is about to turn.
  const now = Date.UTC(2026, 5, 10, 12, 0, 59, 999);
  const hoursAgo = (seconds: string) => Math.round((now / 1_000 - Number(seconds)) / 3_600);
  let chain: TestChain;
  let subgraph: Subgraph;
  let logs: Record<string, any>;

  before(async () => {
    chain = await startChain({ startTime: now - SEED_SPAN_MS });
    await seedHistory(chain.anvil, chain.network, { now: () => now });
    subgraph = await startSubgraph({ network: chain.network });
    const data = await queryIndexed(
      subgraph,
      `{ logs { name records recordsAtLastLit anchorCount lastAnchorAt lastLitAt
        hours(first: 200, orderBy: start, orderDirection: desc) { records pauses } days { start }
        model { profiles { version timestamp } }
        appointments { signerKey { revocation { reason timestamp } } } } }`,
    );
    logs = Object.fromEntries(data.logs.map((log: any) => [log.name, log]));
  });
  after(() => Promise.all([subgraph?.close(), chain.close()]));

  it("labels every log as an example, and spans five days up to the present", () => {
    assert.deepEqual(
      Object.keys(logs).map((name) => name.split("-")[0]),
      Array(5).fill("example"),
    );
    const { anchorCount, hours, days, lastAnchorAt } = logs["example-steady"];
    assert.deepEqual([anchorCount, days.length, hoursAgo(lastAnchorAt)], ["121", 6, 0]);
    assert.deepEqual(
      [hours.length, Number(lastAnchorAt) < Date.UTC(2026, 5, 10, 11, 59, 59) / 1_000],
      [121, true],
    );
    assert.ok(Number(lastAnchorAt) * 1_000 <= now);
  });

  it("has a vendor whose pauses cease at a rotation, while its records grow", () => {
    const log = logs["example-pauses-cease"];
    assert.deepEqual(
      [log.model.profiles[1].timestamp, log.lastLitAt, log.lastAnchorAt].map(hoursAgo),
      [36, 37, 0],
    );
    assert.ok(log.records - log.recordsAtLastLit > 3_000);
  });

  it("has a vendor that stops anchoring", () => {
    assert.equal(hoursAgo(logs["example-gone-quiet"].lastAnchorAt), 41);
  });

  it("has a spike in the last two hours", () => {
    const high = logs["example-spike"].hours.map(({ records, pauses }: any) => pauses / records > 0.2);
    assert.equal(high.lastIndexOf(true), 1);
  });

  it("has a signer that is revoked and replaced", () => {
    const [first, second] = logs["example-key-revoked"].appointments.map(
      ({ signerKey }: any) => signerKey.revocation,
    );
    assert.deepEqual([first.reason, hoursAgo(first.timestamp), second], ["COMPROMISED", 14, null]);
  });

  it("refuses a chain that has a history already", async () => {
    await assert.rejects(seedHistory(chain.anvil, chain.network, { now: () => now }), {
      code: "CANNOT_SEED",
    });
  });
});
