import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, get } from "node:http";
import type { AddressInfo } from "node:net";
import { request } from "../../../src/io/request";
import { ktpMiddleware, OracleClient, serveOracle } from "../../../src/protocols/ktp";
import { AGENT, LABEL, level, READ, useKtp, WRITE } from "../../support/ktp";

describe("KTP middleware", () => {
  const world = useKtp();

  async function start() {
    const made = await world.oracle({ soul: [{ ...LABEL, resources: ["sacred"] }] });
    const point = await world.point(made.host, { oracle: made.oracle });
    const guard = ktpMiddleware(point, ({ url = "" }) => ({
      ...WRITE,
      resource: decodeURIComponent(url.slice(1)),
    }));
    const served: unknown[] = [];
    const server = createServer((incoming, response) => {
      void guard(incoming, response, (...passed) => {
        served.push([passed, (made.ledger.reader.lastEvent("ktp.decision")!.entry.body as any).allowed]);
        response.end("{}");
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    world.closeLater(() => server.close().closeAllConnections());
    const call = (path: string, headers = {}) =>
      request(`http://127.0.0.1:${(server.address() as AddressInfo).port}/${path}`, { headers });
    return { ...made, call, served };
  }

  it("calls next once the permit is logged, and takes a proof once", async () => {
    const { call, served, oracle } = await start();
    const headers = { "x-ktp-proof": await oracle.issue(WRITE) };
    assert.equal((await call("notes/1", headers)).headers.get("x-ktp-proof"), headers["x-ktp-proof"]);
    const again = await call("notes/1", headers);
    assert.deepEqual([again.status, (again.json() as any).error], [403, "PROOF_REPLAYED"]);
    assert.deepEqual(served, [[[], true]]);
  });

  it("answers the silent veto as §8.3 does", async () => {
    const { call, served, oracle } = await start();
    const after = async (risk: number) => {
      world.time += 1_000;
      oracle.push(level(risk));
      return call("notes/1", { "x-ktp-override": "true" });
    };
    await after(0.4);
    const reply = await after(0.5);
    const headers = ["content-type", "x-ktp-veto", "x-ktp-veto-type"].map((name) => reply.headers.get(name));
    assert.deepEqual([reply.status, headers], [403, ["application/json", "true", null]]);
    assert.deepEqual(reply.json(), {
      error: "TRUST_INSUFFICIENT",
      message: "Action risk exceeds current trust",
      e_trust: 35,
      e_required: 50,
      de_dt: -7,
      retry_after: null,
    });
    assert.equal(((await after(0.4)).json() as any).retry_after, 2);
    assert.deepEqual(served, []);
  });

  it("answers the Soul veto as §6.2 does, before trust is weighed", async () => {
    const { call, served, oracle } = await start();
    for (const [risk, e_trust] of [
      [0, 70],
      [1, 0],
    ] as const) {
      oracle.push(level(risk));
      const reply = await call("sacred/1");
      const { note, ...body } = reply.json() as any;
      const headers = ["x-ktp-veto", "x-ktp-veto-type"].map((name) => reply.headers.get(name));
      assert.deepEqual([reply.status, headers, typeof note], [403, ["true", "sovereignty"], "string"]);
      const message = "Action violates data sovereignty";
      assert.deepEqual(body, { error: "SOVEREIGNTY_CONSTRAINT", message, ...LABEL, e_trust, e_required: 50 });
    }
    assert.deepEqual(served, []);
  });

  it("fails closed if it cannot classify or log", async () => {
    const { call, served, ledger } = await start();
    assert.equal((await call("%ff")).status, 503);
    await ledger.close();
    assert.equal((await call("notes/1")).ok, false);
    assert.deepEqual(served, []);
  });
});

describe("KTP oracle service", () => {
  const world = useKtp();
  const TOKENS = { token: "the-client-token-1", operatorToken: "the-operator-token-1" };
  const WRITES = {
    "/v1/readings": level(0.5),
    "/v1/agents": { agent: AGENT, generation: 4 },
    "/v1/attestations": { agent: AGENT, source: "a", action: "read.public", successes: 1 },
  };

  async function start(options = {}) {
    const made = await world.oracle();
    const server = await serveOracle(made.oracle, options);
    world.closeLater(() => server.close());
    const statuses = (headers: Record<string, string>) =>
      Promise.all(
        Object.entries(WRITES).map(
          async ([route, json]) => (await request(server.url + route, { json, headers })).status,
        ),
      );
    return { ...made, url: server.url, statuses };
  }

  it("publishes its keys, and nothing secret", async () => {
    const { url, oracle } = await start(TOKENS);
    const published = (await request(`${url}/.well-known/jwks.json`)).json() as any;
    assert.deepEqual(published, oracle.identity);
    assert.deepEqual(Object.keys(published.keys[0]), ["kty", "crv", "x", "y", "kid", "alg", "use"]);
  });

  it("lets only the operator feed sensors and attest", async () => {
    const { statuses, url, oracle } = await start(TOKENS);
    assert.deepEqual(await statuses({}), [401, 401, 401]);
    assert.deepEqual(await statuses({ authorization: `Bearer ${TOKENS.token}` }), [403, 403, 403]);
    assert.deepEqual(await statuses({ authorization: `Bearer ${TOKENS.operatorToken}` }), [200, 200, 200]);
    assert.equal(oracle.score(AGENT).r, 0.5);
    const client = (token?: string) => new OracleClient(url, { token, timeoutMs: 60_000 });
    await assert.rejects(client().issue(READ), { code: "UNAUTHORIZED" });
    await assert.rejects(client(TOKENS.token).issue({ ...READ, agent: "agent:x" }), {
      name: "RejectedError",
    });
  });

  it("needs both tokens off loopback", async () => {
    const { oracle } = await world.oracle();
    for (const tokens of [{}, { token: TOKENS.token }, { operatorToken: TOKENS.operatorToken }]) {
      await assert.rejects(serveOracle(oracle, { host: "0.0.0.0", ...tokens }), { code: "TOKEN_REQUIRED" });
    }
  });

  it("cannot be driven by a web page", async () => {
    const { statuses, url, oracle } = await start();
    assert.deepEqual(
      await statuses({ origin: "https://page.example", "content-type": "text/plain" }),
      [403, 403, 403],
    );
    assert.deepEqual(await statuses({ "sec-fetch-site": "cross-site" }), [403, 403, 403]);
    const [rebound] = await once(get(`${url}/v1/history`, { headers: { host: "page.example" } }), "response");
    assert.equal(rebound.resume().statusCode, 403);
    assert.equal(oracle.score(AGENT).r, 0.1);
  });

  it("refuses bad and large bodies", async () => {
    const { url } = await start();
    const status = async (body: string) => (await request(`${url}/v1/readings`, { body })).status;
    for (const body of ["", "[]", '{"m": "1"}', '{"m": 1e999}', '{"m": 0, "m": 1}'])
      assert.equal(await status(body), 400);
    assert.equal(await status(" ".repeat(70_000)), 413);
  });
});
