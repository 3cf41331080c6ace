import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { chainLabel, isTestChain, parseNetwork } from "../../src/chain/network";
import { readNetwork, writeNetwork } from "../../src/chain/network-file";
import { tempFolder } from "../support/folder";

/** An example from EIP-55. */
const ADDRESS = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
const contracts = { anchor: ADDRESS, keys: ADDRESS, delegations: ADDRESS, profiles: ADDRESS };
const least = { chainId: 8453, contracts };

describe("the network file", () => {
  it("needs only a chain and its contracts", () => {
    const defaults = { version: 1, fallbackRpcUrls: [], startBlock: 0, finality: "finalized" };
    assert.deepEqual(parseNetwork(least), { ...least, ...defaults });
    assert.deepEqual(parseNetwork({ ...least, chainId: 31337 }).finality, { depth: 0 });
  });

  it("wants two calendars by default, and upgrades only from those listed", () => {
    const urls = ["https://a.example", "https://b.example", "https://c.example"];
    assert.deepEqual(parseNetwork({ ...least, calendars: { urls } }).calendars, {
      urls,
      quorum: 2,
      allow: urls,
    });
    assert.equal(parseNetwork({ ...least, calendars: { urls: urls.slice(2) } }).calendars?.quorum, 1);
  });

  it("takes an address in one case, and refuses a wrong checksum", () => {
    const withAnchor = (anchor: string) => parseNetwork({ ...least, contracts: { ...contracts, anchor } });
    assert.equal(withAnchor(ADDRESS.toLowerCase()).contracts.anchor, ADDRESS);
    assert.equal(withAnchor(`0x${ADDRESS.slice(2).toUpperCase()}`).contracts.anchor, ADDRESS);
    assert.throws(() => withAnchor(ADDRESS.replace("aAeb", "aaeb")), /contracts\.anchor: .*checksum/);
  });

  for (const [change, message] of [
    [{ version: 2, future: true }, /version 2 is newer/],
    [{ chainId: "8453" }, /chainId: expected number/],
    [{ rpcURL: "https://a.example" }, /rpcURL/],
    [{ rpcUrl: "wss://a.example/secret" }, /rpcUrl: expected an http\(s\) URL$/],
    [{ finality: "safe" }, /finality: expected "finalized" or/],
    [{ calendars: { urls: ["https://a.example"], quorum: 2 } }, /quorum is larger/],
    [{ calendars: { urls: ["https://a.example", "https://a.example"] } }, /listed twice/],
    [{ bitcoin: { source: "core", url: "http://127.0.0.1:8332" } }, /bitcoin\.network/],
  ] as const) {
    it(`refuses ${JSON.stringify(change)}`, () => {
      assert.throws(() => parseNetwork({ ...least, ...change }), { name: "InputError", message });
    });
  }

  it("never lets a test chain pass as a real one", () => {
    assert.equal(isTestChain({ chainId: 84532, testChain: false }), true);
    assert.equal(chainLabel({ chainId: 31337, testChain: false }), "local test chain 31337");
    assert.equal(chainLabel({ chainId: 999, testChain: true }), "test chain 999");
    assert.equal(chainLabel({ chainId: 8453 }), "chain 8453");
  });

  it("finds a header file beside itself, and reads what Windows saves", async () => {
    const dir = tempFolder();
    const path = join(dir, "network.json");
    const bitcoin = { source: "file", path: "headers.json", network: "regtest" };
    writeFileSync(path, `\ufeff${JSON.stringify({ ...least, bitcoin })}\r\n`, "utf16le");
    const network = await readNetwork(path);
    assert.deepEqual(network.bitcoin, { ...bitcoin, path: join(dir, "headers.json") });
    await writeNetwork(path, network);
    assert.deepEqual(await readNetwork(path), network);
  });
});
