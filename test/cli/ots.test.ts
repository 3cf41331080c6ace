import assert from "node:assert/strict";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { CalendarClient, encodeOts } from "../../src/ots";
import { attest } from "../../src/ots/timestamp";
import { servers } from "../support/bitcoin";
import { tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { needsVectors } from "../support/needs";

describe("tml ots", () => {
  const { calendar, serve } = servers();

  /** A folder with `a.txt`, and a network file whose calendar and header source are at `url`. */
  function workspace(url: string) {
    const cwd = tempFolder();
    const address = `0x${"11".repeat(20)}`;
    const network = {
      chainId: 31337,
      contracts: { anchor: address, keys: address, delegations: address, profiles: address },
      calendars: { urls: [url] },
      bitcoin: { source: "esplora", url, network: "regtest" },
    };
    writeFileSync(join(cwd, "network.json"), JSON.stringify(network));
    writeFileSync(join(cwd, "a.txt"), "hello");
    return {
      cwd,
      proof: join(cwd, "a.txt.ots"),
      ots: (line: string) => tml(["ots", ...line.split(" ")], { cwd }),
    };
  }

  it("gives public proofs their exit codes", async function () {
    const cwd = needsVectors(this, "ots");
    const verify = (line: string) =>
      tml(`ots verify ${line} --headers headers.json --offline`.split(" "), { cwd });
    const good = await verify("hello-world.txt.ots");
    assert.equal(good.code, 0);
    assert.match(good.stdout, /existed by 2015-05-28T15:41:18.000Z, in Bitcoin block 358391/);
    for (const [line, code] of Object.entries({
      "bad-stamp.txt.ots": 1,
      "hello-world.txt.ots --document incomplete.txt": 1,
      "hello-world.txt.ots --document missing.txt": 2,
      "invalid/bad-major-version.ots": 2,
      "incomplete.txt.ots": 3,
    })) {
      assert.equal((await verify(line)).code, code, line);
    }
  });

  it("follows a proof from pending to verified, and saves it only on upgrade", async () => {
    const local = await calendar({ now: () => Date.now() - 50 * 3_600_000 });
    const { cwd, proof, ots } = workspace(local.url);
    const { timestamp } = await new CalendarClient({ calendars: [local.url] }).stamp(sha256("hello"));
    writeFileSync(proof, encodeOts({ hash: "sha256", timestamp }), { mode: 0o600 });
    const pending = readFileSync(proof);

    const early = await ots(`upgrade a.txt.ots --calendar ${local.url} --json`);
    assert.deepEqual([early.code, early.json().waiting], [3, [local.url]]);
    assert.match(early.stderr, /pending for 2 days/);
    await local.mine(6);
    const verified = await ots("verify a.txt.ots --network network.json");
    assert.equal(verified.code, 0);
    assert.match(verified.stdout, /^a.txt.ots: verified, on a TEST CHAIN/);
    assert.deepEqual(readFileSync(proof), pending);

    assert.equal((await ots("upgrade a.txt.ots --network network.json")).code, 0);
    assert.equal(statSync(proof).mode & 0o777, 0o600);
    const { stdout } = await ots("info a.txt.ots");
    assert.match(
      stdout,
      new RegExp(
        `^document sha256 ${toHex(sha256("hello"))}\n[^]*\n-> pending at [^]*\n   bitcoin block 1\n$`,
      ),
    );
    rmSync(join(cwd, "a.txt"));
    const alone = await ots("verify a.txt.ots --network network.json --json");
    assert.deepEqual(
      [alone.code, alone.json().checks.map((check: any) => check.status)],
      [3, ["unchecked", "verified"]],
    );
    assert.match(alone.stderr, /--document/);
  });

  it("contacts nothing when offline or given no source, and says what to pass", async () => {
    let requests = 0;
    const url = await serve(() => (requests++, new Response(null, { status: 404 })));
    const { proof, ots } = workspace(url);
    for (const attestation of [
      { kind: "bitcoin", height: 1 },
      { kind: "pending", uri: url },
    ] as const) {
      writeFileSync(proof, encodeOts({ hash: "sha256", timestamp: attest(sha256("hello"), attestation) }));
      for (const line of ["verify a.txt.ots", "verify a.txt.ots --network network.json --offline"]) {
        const { code, stderr } = await ots(line);
        assert.equal(code, 3);
        assert.match(stderr, /--headers FILE.*--network FILE/);
      }
    }
    const { code, stderr } = await ots("upgrade a.txt.ots");
    assert.deepEqual([code, requests], [2, 0]);
    assert.match(stderr, /pass --calendar URL/);
  });
});
