import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { contractAddresses } from "../../src/chain/deploy";
import { parseNetwork } from "../../src/chain/network";
import { exportPage } from "../../src/watchdog";
import { tempFolder } from "../support/folder";

describe("the page as static files", () => {
  async function exported(bitcoin?: object, dir = tempFolder()) {
    const urls = { rpcUrl: "http://127.0.0.1:1/rpc", subgraphUrl: "http://127.0.0.1:2/graph" };
    await exportPage(dir, {
      network: parseNetwork({ chainId: 31337, contracts: contractAddresses(), ...urls, bitcoin }),
    });
    return (name: string) => readFileSync(join(dir, name), "utf8");
  }

  it("may connect only to the subgraph and the verifier's sources", async () => {
    const read = await exported({ source: "esplora", url: "http://127.0.0.1:3/api", network: "regtest" });
    const [, origins] = /connect-src ([^;]*);/.exec(read("index.html"))!;
    assert.equal(origins, "'self' http://127.0.0.1:2 http://127.0.0.1:1 http://127.0.0.1:3");
  });

  it("publishes a header file without its path, and nothing of a Bitcoin Core node", async () => {
    const path = join(tempFolder(), "mine.json");
    const headers = [{ height: 1, header: "00".repeat(80) }];
    writeFileSync(path, JSON.stringify(headers));
    const read = await exported({ source: "file", path, network: "regtest" });
    assert.equal(JSON.parse(read("config.json")).network.bitcoin.path, "headers.json");
    assert.deepEqual(JSON.parse(read("headers.json")), headers);
    const core = await exported({ source: "core", url: "http://127.0.0.1:3", network: "regtest" });
    assert.ok(!(core("config.json") + core("index.html")).includes("127.0.0.1:3"));
  });

  it("refuses a filter that the page could not use", async () => {
    const options = { subgraphUrl: "http://127.0.0.1:2/graph", only: ["a vendor"] };
    await assert.rejects(exportPage(tempFolder(), options), { code: "BAD_LOG" });
  });

  it("replaces an earlier export, and never another site", async () => {
    const [ours, theirs] = [tempFolder(), tempFolder()];
    await exported(undefined, ours);
    await exported(undefined, ours);
    writeFileSync(join(theirs, "index.html"), "mine");
    await assert.rejects(exported(undefined, theirs), { code: "FILE_EXISTS" });
    assert.equal(readFileSync(join(theirs, "index.html"), "utf8"), "mine");
  });
});
