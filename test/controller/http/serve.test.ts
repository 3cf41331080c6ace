import assert from "node:assert/strict";
import { existsSync, fdatasyncSync, statSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { createApp, serve, type ServeOptions } from "../../../src/controller/http/serve";
import type { ControllerOptions } from "../../../src/controller/options";
import { commandGate, oversee } from "../../../src/controller/oversee";
import type { Listener } from "../../../src/io/listen";
import { proveEntry, proveExtension } from "../../../src/lantern/prove";
import { APPROVE, PAUSE, PERMIT, useControllers } from "../../support/controller";
import { call } from "../../support/sidecar";

const TOKEN = "client-token-0123456789";
const OPERATOR = "operator-token-0123456789";
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

describe("serve", () => {
  const servers: Listener[] = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.close())));
  const open = useControllers();

  async function start(options: ControllerOptions = {}, serveOptions: ServeOptions = {}) {
    const opened = await open(options);
    const { dir } = opened;
    const provers = {
      record: async (sequenceId: number) => (await proveEntry(dir, { sequenceId })).proof,
      consistency: (from: number, to?: number) => proveExtension(dir, { from, to }),
    };
    const server = await serve(opened.controller, { provers, ...serveOptions });
    servers.push(server);
    const at = (path: string, body?: unknown, headers?: Record<string, string>) =>
      call(server.url + path, body, headers);
    return { ...opened, server, at };
  }

  it("answers as its OpenAPI document says, on every route, and has no other routes", async () => {
    const gate = { name: "echo", check: () => ({ allow: true as const }), command: (input: any) => input };
    const { controller, at } = await start({ gates: [gate], seeds: [{ seed_id: "s", input: "x" }] });
    const { body: document } = await at("/openapi.json");
    const operations = Object.entries<any>(document.paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method} ${path}`),
    );
    const real = createApp(controller, {}, "key").routes.map(
      ({ method, path }) => `${method.toLowerCase()} ${path.replace(/:(\w+)/, "{$1}")}`,
    );
    assert.deepEqual(new Set(real), new Set(operations));
    assert.deepEqual(
      new Set(JSON.stringify(document).match(/"\$ref":"[^"]*"/g)),
      new Set(['"$ref":"#/components/schemas/Failure"']),
    );

    const untried = new Set(operations);
    const exchanges: [status: number, path: string, body?: object][] = [
      [200, "/openapi.json"],
      [200, "/healthz"],
      [201, "/v1/decisions", PAUSE],
      [400, "/v1/decisions", {}],
      [200, "/v1/decisions/1"],
      [404, "/v1/decisions/9"],
      [200, "/v1/reviews?limit=1"],
      [400, "/v1/reviews?limit=0"],
      [409, "/v1/reviews/1/release", {}],
      [201, "/v1/reviews/1/resolution", APPROVE],
      [409, "/v1/reviews/1/resolution", APPROVE],
      [201, "/v1/reviews/1/release", {}],
      [200, "/v1/reviews/1"],
      [404, "/v1/reviews/2"],
      [200, "/v1/seal", {}],
      [200, "/v1/decisions/1/proof"],
      [200, "/v1/consistency?from=1&to=4"],
      [400, "/v1/consistency?from=99"],
      [200, "/v1/seeds"],
      [409, "/v1/unlock", { operator: "o", reason: "r" }],
      [201, "/v1/honesty-checks", { seed_id: "s", decision_state: 1 }],
      [201, "/v1/decisions", PERMIT],
      [503, "/healthz"],
      [200, "/v1/status"],
      [201, "/v1/unlock", { operator: "o", reason: "r" }],
      [201, "/v1/erasures", { session_id: PAUSE.session_id }],
      [200, "/v1/gates/echo", { a: 1 }],
      [404, "/v1/gates/none", {}],
      [200, "/metrics"],
    ];
    for (const [status, path, body] of exchanges) {
      const reply = await at(path, body);
      assert.equal(reply.status, status, `${path}: ${JSON.stringify(reply.body)}`);
      const template = path
        .replace(/\?.*/, "")
        .replace(/\/\d+/, "/{sequence_id}")
        .replace(/gates\/.*/, "gates/{name}");
      const method = body ? "post" : "get";
      const { responses, requestBody } = document.paths[template][method];
      const [{ schema }] = Object.values<any>(responses[status].content);
      z.fromJSONSchema(schema.$ref ? document.components.schemas.Failure : schema).parse(reply.body);
      if (status >= 300) continue;
      if (requestBody) z.fromJSONSchema(requestBody.content["application/json"].schema).parse(body);
      untried.delete(`${method} ${template}`);
    }
    assert.deepEqual([...untried], []);
  });

  it("lets the evaluator decide, hands gates their inputs, and honours idempotency keys", async () => {
    const gate = {
      name: "pass",
      check: ({ input }: any) => (input === "ok" ? { allow: true as const } : { allow: false, code: "NO" }),
    };
    const { at } = await start({ evaluator: () => 1, gates: [gate] });
    const key = { "idempotency-key": "k" };
    const { status, body } = await at("/v1/decisions", { input: "x", gate_inputs: { pass: "ok" } }, key);
    assert.deepEqual(
      [status, body.sequence_id, body.allowed, body.record.gate_inputs],
      [201, 1, true, undefined],
    );
    assert.deepEqual((await at("/v1/decisions", { input: "x" }, key)).body, { ...body, replayed: true });
    assert.equal((await at("/v1/decisions", { input: "y" }, key)).status, 409);
    const refused = await at("/v1/decisions", { input: "x" });
    assert.deepEqual([refused.status, refused.body.allowed, refused.body.refusal.code], [201, false, "NO"]);
    assert.match((await at("/metrics")).body, /^tml_decisions_total\{outcome="refused"\} 1$/m);
  });

  it("refuses malformed, large and deep bodies, and logs none", async () => {
    const { controller, at } = await start();
    const nested = (levels: number) =>
      `{"input":"x","decision_state":1,"a":${"[".repeat(levels - 1)}${"]".repeat(levels - 1)}}`;
    const bodies: [string, number, string][] = [
      ["", 400, "JSON_SYNTAX"],
      ["[]", 400, "BAD_FIELD"],
      ['{"decision_state":-1,"decision_state":1}', 400, "JSON_DUPLICATE_KEY"],
      ['{"input":"x","decision_state":1,"gate_inputs":1}', 400, "BAD_FIELD"],
      [nested(65), 400, "JSON_DEPTH"],
    ];
    for (const [sent, ...expected] of bodies) {
      const { status, body } = await at("/v1/decisions", sent);
      assert.deepEqual([status, body.error.code], expected);
    }
    assert.equal((await at("/v1/decisions", "", { "content-length": String(2 ** 20 + 1) })).status, 413);
    assert.equal(controller.status().size, 0);
    assert.equal((await at("/v1/decisions", nested(64))).status, 201);
  });

  it("answers 429 past its limit of requests in flight, but not to overseers", async () => {
    let entered!: (finish: (state: 1) => void) => void;
    const inside = new Promise<(state: 1) => void>((resolve) => (entered = resolve));
    const { at } = await start(
      { evaluator: () => new Promise<1>((finish) => entered(finish)) },
      { maxInFlight: 1 },
    );
    const first = at("/v1/decisions", PERMIT);
    const finish = await inside;
    assert.deepEqual(
      [(await at("/v1/decisions", PERMIT)).status, (await at("/v1/reviews")).status],
      [429, 200],
    );
    finish(1);
    assert.deepEqual([(await first).status, (await at("/v1/status")).status], [201, 200]);
  });

  it("answers 503, and fails its health check, once the log has failed", async () => {
    let broken = false;
    const { at } = await start({
      ledger: { disk: { sync: (fd) => (broken ? assert.fail("EIO") : fdatasyncSync(fd)) } },
    });
    broken = true;
    for (const reply of [await at("/v1/decisions", PERMIT), await at("/healthz")]) {
      assert.deepEqual([reply.status, reply.body.error.code], [503, "TML_LOG_FAILURE"]);
    }
  });

  it("takes nothing from a web page", async () => {
    const { controller, server, at } = await start();
    const pages: Record<string, string>[] = [
      { origin: "https://example.com" },
      { origin: "null" },
      { "sec-fetch-site": "cross-site" },
      { host: `example.com:${server.port}` },
      { host: "127.0.0.1.example.com" },
    ];
    for (const headers of pages) {
      assert.deepEqual(
        [
          (await at("/v1/decisions", PERMIT, headers)).status,
          (await at("/v1/reviews", undefined, headers)).status,
        ],
        [403, 403],
      );
    }
    assert.equal(controller.status().size, 0);
    assert.equal((await at("/v1/decisions", PERMIT, { host: `localhost:${server.port}` })).status, 201);
  });

  it("needs a sound token off loopback", async () => {
    const { controller } = await open();
    await assert.rejects(serve(controller, { host: "0.0.0.0" }), { code: "TOKEN_REQUIRED" });
    await assert.rejects(serve(controller, { token: "short" }), { code: "BAD_TOKEN" });
  });

  it("keeps the client's token from the operator's routes", async () => {
    const { at } = await start({}, { token: TOKEN, operatorToken: OPERATOR });
    const statuses = (path: string) =>
      Promise.all(
        [{}, bearer(`${TOKEN}x`), bearer(TOKEN), bearer(OPERATOR)].map(
          async (headers) => (await at(path, undefined, headers)).status,
        ),
      );
    assert.deepEqual(await statuses("/healthz"), [200, 200, 200, 200]);
    assert.deepEqual(await statuses("/v1/status"), [401, 401, 200, 200]);
    assert.deepEqual(await statuses("/v1/reviews"), [401, 401, 403, 200]);
    assert.equal((await at("/v1/status", undefined, { "tml-local-key": "another server's" })).status, 401);
  });

  it("writes for commands that find it through the folder, with the same results and errors", async () => {
    const gate = { name: "echo", check: () => ({ allow: true as const }), command: (input: any) => input };
    const { controller, server, dir } = await start({ gates: [gate] }, { token: TOKEN });
    const file = join(dir, "controller", "server.json");
    assert.equal(statSync(file).mode & 0o077, 0);
    await controller.decide(PAUSE);
    await oversee(dir, async (ledger) => {
      assert.equal((await ledger.resolve(1, APPROVE)).status, "approved");
      await assert.rejects(ledger.resolve(1, APPROVE), { name: "RejectedError", code: "ALREADY_RESOLVED" });
      await assert.rejects(ledger.resolve(7, APPROVE), { name: "InputError", code: "NO_SUCH_REVIEW" });
      assert.deepEqual(
        [await ledger.seal(), await ledger.seal()],
        [controller.ledger.reader.latestCheckpoint(), undefined],
      );
      const owner = { session: PAUSE.session_id };
      assert.deepEqual(
        { ...(await ledger.erase(owner)), repeated: true },
        await controller.ledger.erase(owner),
      );
    });
    assert.deepEqual(await commandGate(dir, "echo", { a: 1 }, new Error("locked")), { a: 1 });
    await server.close();
    assert.equal(existsSync(file), false);
    await assert.rejects(
      oversee(dir, (ledger) => ledger.seal(), { lockWaitMs: 0 }),
      { code: "LEDGER_LOCKED" },
    );
  });
});
