import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../src/core/bytes";
import { openHeaderSource } from "../../src/ots";
import { trustedHeaders } from "../../src/ots/trusted-headers";
import { verifyTimestamp } from "../../src/ots/verify";
import { attest } from "../../src/ots/timestamp";
import { idOf, mainnetHeaders, servers } from "../support/bitcoin";
import { tempFolder } from "../support/folder";

const CHAIN = mainnetHeaders();
const inBlock = (height: number) => attest(CHAIN[height]!.subarray(36, 68), { kind: "bitcoin", height });

describe("header sources", () => {
  const { serve } = servers();

  /** Bitcoin Core under JSON-RPC 1.0: an empty 401 for a bad login, and status 500 with a body for an error. */
  async function core(node: { login: string; warming?: boolean }, env: NodeJS.ProcessEnv) {
    const url = await serve(async (request) => {
      if (request.headers.get("authorization") !== `Basic ${Buffer.from(node.login).toString("base64")}`) {
        return new Response(null, { status: 401 });
      }
      const { id, method, params } = await request.json();
      const fail = (code: number, message: string) =>
        Response.json({ result: null, error: { code, message }, id }, { status: 500 });
      const give = (result: unknown) => Response.json({ result, error: null, id });
      if (node.warming) return fail(-28, "Loading block index");
      if (method === "getblockhash") {
        return CHAIN[params[0]] ? give(idOf(CHAIN[params[0]]!)) : fail(-8, "Block height out of range");
      }
      const header = CHAIN.find((candidate) => idOf(candidate) === params[0]);
      if (method !== "getblockheader" || !header) return fail(-5, "Block not found");
      return give(params[1] === false ? toHex(header) : { hash: params[0] });
    });
    return openHeaderSource({ source: "core", url, network: "mainnet" }, env);
  }

  it("reads Bitcoin Core up to its tip, with a login from the environment", async () => {
    const source = await core({ login: "me:pä:ss" }, { TML_BITCOIN_RPC_AUTH: "me:pä:ss" });
    assert.equal((await verifyTimestamp(inBlock(0), source)).status, "verified");
    assert.equal(
      (await verifyTimestamp(inBlock(2), source)).reason,
      "Bitcoin block 2 has 4 of 6 confirmations",
    );
  });

  it("follows Core's cookie file across a restart, during which the proof is unchecked", async () => {
    const cookie = join(tempFolder(), ".cookie");
    const node = { login: "" };
    const source = await core(node, { TML_BITCOIN_RPC_AUTH_FILE: cookie });
    for (const login of ["__cookie__:first", "__cookie__:second"]) {
      const stopped = await verifyTimestamp(inBlock(0), source);
      assert.equal(stopped.status, "unchecked");
      writeFileSync(cookie, (node.login = login));
      assert.equal((await verifyTimestamp(inBlock(0), source)).status, "verified");
      node.login = "restarting";
    }
  });

  it("says how to log in to Core, without quoting the password", async () => {
    const { status, reason } = await verifyTimestamp(
      inBlock(0),
      await core({ login: "a:b" }, { TML_BITCOIN_RPC_AUTH: "a:hunter2" }),
    );
    assert.equal(status, "unchecked");
    assert.match(reason, /refused the login; set TML_BITCOIN_RPC_AUTH/);
    assert.doesNotMatch(reason, /hunter2/);
  });

  it("leaves a proof unchecked while Core warms up", async () => {
    const source = await core({ login: "a:b", warming: true }, { TML_BITCOIN_RPC_AUTH: "a:b" });
    const { status, reason } = await verifyTimestamp(inBlock(0), source);
    assert.equal(status, "unchecked");
    assert.match(reason, /getblockhash failed with code -28/);
  });

  for (const [fault, reply] of Object.entries({
    "limits the rate": () => new Response("slow down", { status: 429 }),
    "sends a page": () => new Response("<html>"),
    "sends null": () => new Response("null"),
    "sends another block's header": (request: Request) =>
      new Response(request.url.endsWith("/header") ? toHex(CHAIN[1]!) : idOf(CHAIN[0]!)),
  })) {
    it(`leaves a proof unchecked, and the URL's key unshown, when a server ${fault}`, async () => {
      const url = `${await serve(reply)}/secret-key`;
      for (const kind of ["esplora", "core"] as const) {
        const source = await openHeaderSource({ source: kind, url, network: "mainnet" }, {});
        const { status, reason } = await verifyTimestamp(inBlock(0), source);
        assert.equal(status, "unchecked");
        assert.doesNotMatch(reason, /secret-key/);
      }
    });
  }

  it("names the bad entry of a trusted list", () => {
    const entry = { height: 0, header: toHex(CHAIN[0]!) };
    assert.throws(
      () => trustedHeaders([entry, { height: 1, header: "00" }]),
      /\[1\]\.header: expected a block header/,
    );
    assert.throws(
      () => trustedHeaders([entry, { height: 0, header: toHex(CHAIN[1]!) }]),
      /block 0 has two different/,
    );
    assert.throws(() => trustedHeaders(entry), { code: "BAD_HEADERS" });
  });
});
