import assert from "node:assert/strict";
import { bodyJson, createApi } from "../../src/io/http-api";
import { isLoopback, listen, type Listener } from "../../src/io/listen";
import { request } from "../../src/io/request";
import { postWebhook } from "../../src/io/webhook";

describe("HTTP", () => {
  let server: Listener;
  const faults: Error[] = [];

  before(async () => {
    const app = createApi((error) => faults.push(error));
    app.post("/echo", async (c) => Response.json(await bodyJson(c, 100)));
    app.get("/login", (c) => c.json(c.req.header("authorization")));
    app.get("/long", (c) => c.text("x".repeat(100_000)));
    app.get("/moved", (c) => c.redirect("/login"));
    app.get("/hang", (c) => new Promise((resolve) => (c.req.raw.signal.onabort = () => resolve(c.text("")))));
    app.get("/fault", () => Promise.reject(new Error("a secret")));
    server = await listen(app);
  });
  after(() => server.close());

  it("takes strict JSON of a bounded size", async () => {
    assert.deepEqual((await request(`${server.url}/echo`, { json: { a: 1 } })).json(), { a: 1 });
    const duplicate = await request(`${server.url}/echo`, { body: '{"a":1,"a":2}' });
    assert.deepEqual([duplicate.status, (duplicate.json() as any).error.code], [400, "JSON_DUPLICATE_KEY"]);
    assert.equal((await request(`${server.url}/echo`, { json: "x".repeat(200) })).status, 413);
    const body = new Blob(["x".repeat(200)]).stream();
    assert.equal(
      (await fetch(`${server.url}/echo`, { method: "POST", body, duplex: "half" } as any)).status,
      413,
    );
  });

  it("tells a client nothing of an internal fault", async () => {
    const reply = await request(`${server.url}/fault`);
    assert.equal(reply.status, 500);
    assert.doesNotMatch(JSON.stringify(reply.json()), /secret/);
    assert.equal(faults[0]?.message, "a secret");
  });

  it("gives up on a long reply, a redirect and a hang, and quotes only the origin", async () => {
    await assert.rejects(request(`${server.url}/long?key=k`, { maxBytes: 10 }), {
      message: `${server.url}: the reply is longer than 10 bytes`,
    });
    await assert.rejects(request(`${server.url}/moved`), { code: "UNREACHABLE" });
    await assert.rejects(request(`${server.url}/hang`, { timeoutMs: 50 }), /no reply within 50 ms/);
    await assert.rejects(postWebhook(`${server.url}/token`, {}), {
      message: `the webhook at ${server.url} answered 404`,
    });
    await assert.rejects(request("file:///a"), { code: "BAD_URL" });
  });

  it("sends a URL's login as a header", async () => {
    const reply = await request(`http://me:p%40ss@127.0.0.1:${server.port}/login`);
    assert.equal(reply.json(), `Basic ${btoa("me:p@ss")}`);
  });

  it("tells loopback from other hosts", () => {
    assert.ok(["localhost", "127.0.0.2", "::1"].every(isLoopback));
    assert.ok(!["0.0.0.0", "::", "127.example.org", ""].some(isLoopback));
  });
});
