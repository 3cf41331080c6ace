import assert from "node:assert/strict";
import { z } from "zod";
import { LIMITS } from "../../../src/relayer/client/protocol";
import { startChain } from "../../support/chain";
import { outage } from "../../support/rpc-proxy";
import { post, useRig } from "../rig";

const ROOT = "ab".repeat(32);

describe("the relayer's HTTP API", () => {
  const rig = useRig("SQLite", startChain);

  it("refuses bad requests, naming the field", async () => {
    const { url, vendor } = await rig();
    const log = await vendor();
    const checkpoint = await log.sign(log.seal());
    const cases: [string, unknown, number, RegExp][] = [
      ["roots", { roots: [ROOT, "0x12"] }, 400, /roots\[1\]: expected 64/],
      ["roots", { roots: [] }, 400, /roots/],
      ["roots", { roots: Array(LIMITS.roots + 1).fill(ROOT) }, 400, /roots.*1000/],
      ["roots", `{"roots": ["${ROOT}"], "roots": []}`, 400, /roots/],
      ["roots", "{", 400, /request body/],
      ["roots", { roots: ["a".repeat(200_000)] }, 413, /larger than/],
      ["checkpoints", { checkpoint: { ...checkpoint, prompt: "secret" }, from: 0, proof: [] }, 400, /prompt/],
      [
        "checkpoints",
        { checkpoint: { ...checkpoint, size: 1.5 }, from: 0, proof: [] },
        400,
        /checkpoint.size/,
      ],
      ["checkpoints", { checkpoint, from: 0, proof: Array(65).fill(ROOT) }, 400, /proof/],
      ["calls", { to: "me", data: "0x12345678" }, 400, /to: expected/],
    ];
    for (const [route, body, status, message] of cases) {
      const reply = await post(`${url}/v1/${route}`, body);
      assert.equal(reply.status, status);
      assert.match(reply.body.error.message, message);
    }
    assert.equal(
      (await post(`${url}/v1/roots`, { roots: [ROOT] }, { "content-type": "text/plain" })).status,
      415,
    );
    for (const path of ["logs/7", `logs/${log.id}/anchors?after=-1`, "roots/%27"]) {
      assert.equal((await fetch(`${url}/v1/${path}`)).status, 400);
    }
  });

  it("gives a long list page by page", async () => {
    const { url, client, db, vendor } = await rig();
    const { id } = await vendor();
    const place = {
      block_number: 1,
      block_hash: id,
      transaction_hash: id,
      anchored_at: 1,
      root: ROOT,
      lit: 0,
    } as const;
    const sizes = Array.from({ length: 2 * LIMITS.page + 1 }, (_, n) => n + 1);
    await db
      .insertInto("anchors")
      .values(sizes.map((size) => ({ log_id: id, size, previous_size: size - 1, ...place })))
      .execute();
    const { items, more } = await (await fetch(`${url}/v1/logs/${id}/anchors`)).json();
    assert.deepEqual([items.length, more], [LIMITS.page, true]);
    assert.deepEqual(
      (await client.anchors(id)).map(({ size }) => size),
      sizes,
    );
  });

  it("describes every route in OpenAPI, with schemas that its replies fit", async () => {
    const { url, api, vendor } = await rig();
    const { paths } = await (await fetch(`${url}/openapi.json`)).json();
    const served = api.routes
      .filter(({ path }) => path.startsWith("/v1"))
      .map(({ method, path }) => `${method} ${path.replace(/:(\w+)/g, "{$1}")}`);
    const described = Object.entries(paths).map(
      ([path, item]) => `${Object.keys(item as object)[0].toUpperCase()} ${path}`,
    );
    assert.deepEqual(described, [...new Set(served)]);
    const { id } = await vendor();
    for (const path of ["/v1/info", "/v1/logs/{logId}", "/v1/logs/{logId}/anchors"]) {
      const schema = z.fromJSONSchema(paths[path].get.responses[200].content["application/json"].schema);
      schema.parse(await (await fetch(url + path.replace("{logId}", id))).json());
      assert.equal(schema.safeParse({}).success, false);
    }
  });

  it("counts its work in metrics", async () => {
    const { url, client, round } = await rig();
    await client.submitRoots([ROOT, "cd".repeat(32)]);
    await round();
    const text = await (await fetch(`${url}/metrics`)).text();
    for (const line of [
      'accepted_total{kind="root"} 2',
      'transactions_total{event="mined"} 1',
      'request_seconds_count{route="submitRoots",status="200"} 1',
      "leader 1",
    ]) {
      assert.ok(text.includes(`\ntml_relayer_${line}\n`), line);
    }
  });

  it("is ready without the chain, and not without its database", async () => {
    const { url, proxy, tick, db, client } = await rig();
    const get = async (path: string) =>
      fetch(url + path).then(async (reply) => [reply.status, await reply.json()]);
    proxy.fault = outage;
    await tick();
    assert.deepEqual(await get("/readyz"), [200, { ready: true, alerts: ["chain_failing"] }]);
    await db.schema.dropTable("settings").execute();
    assert.deepEqual([(await get("/readyz"))[0], (await get("/healthz"))[0]], [503, 200]);
    await assert.rejects(client.root(ROOT), { name: "UnavailableError", code: "INTERNAL" });
  });
});
