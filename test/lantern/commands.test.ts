import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createKeyFile } from "../../src/chain/key-file";
import { keyStatus } from "../../src/lantern";
import { verifyProof } from "../../src/verify";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { needs, needsProgram } from "../support/needs";
import { addRecords, away, copyOf, newLedger, useSite } from "./rig";

async function succeeds(args: string[], options?: Parameters<typeof tml>[1]) {
  const result = await tml(args, options);
  assert.equal(result.code, 0, result.stderr);
  return result;
}

describe("the lantern's commands", function () {
  // Each test starts up to seven processes.
  this.timeout(300_000);
  const site = useSite();

  it("lead from init to a proof that verifies", async () => {
    const [dir, out] = [join(tempFolder(), "ledger"), tempFolder()];
    await succeeds(["init", "--dir", dir, "--network", site.networkFile, "--model", "m"]);
    await addRecords(dir, 2, { seal: false });
    const prove = ["prove", "2", "--dir", dir, "--out", join(out, "link.json"), "--ots", join(out, "export")];
    symlinkSync("proof.json", join(out, "link.json"));
    const early = await tml(prove);
    assert.deepEqual([early.code, /warning: not anchored/.test(early.stderr)], [3, true]);
    assert.equal(
      (await succeeds(["anchor", "--dir", dir, "--wait", "--json"])).json().timestamps.finalSize,
      3,
    );
    assert.doesNotMatch((await succeeds(prove)).stderr, /warning/);
    const proof = JSON.parse(readFileSync(join(out, "proof.json"), "utf8"));
    assert.equal((await verifyProof(proof, { network: site.network })).status, "verified");
    assert.deepEqual(JSON.parse(readFileSync(join(out, "export", "record.json"), "utf8")), proof.record);
    assert.ok(
      existsSync(join(out, "export", "record.json.ots")) &&
        lstatSync(join(out, "link.json")).isSymbolicLink(),
    );
    assert.equal((await succeeds(["prove", "--from", "1", "--dir", dir])).json().kind, "consistency");
    assert.match(
      (await succeeds(["status", "--dir", dir])).stdout,
      /3 anchored, 3 final\nBitcoin \(test chain\)/,
    );
  });

  it("exit with 3 for a relayer that is away, 1 for a fork or a revoked key, and 2 for bad usage", async () => {
    const dir = await newLedger([site]);
    const fork = copyOf(dir);
    await addRecords(dir);
    await addRecords(fork, 1, { state: -1 });
    const outcome = async (...args: string[]) => {
      const { code, json } = await tml([...args, "--json"]);
      return [code, json().error?.code];
    };
    site.fault = away;
    assert.deepEqual(await outcome("anchor", "--dir", dir), [3, "BAD_REPLY"]);
    site.fault = undefined;
    const following = startTml(["anchor", "--dir", dir, "--follow"]);
    await following.printed(/anchored up to size 2/);
    assert.equal((await following.stop()).code, 0);
    assert.deepEqual(await outcome("anchor", "--dir", fork), [1, "FORK"]);
    assert.deepEqual(await outcome("key", "revoke", "--dir", dir, "--compromised-at", "2026-01-02"), [
      0,
      undefined,
    ]);
    assert.deepEqual(await outcome("anchor", "--dir", dir), [1, "KEY_REVOKED"]);
    assert.deepEqual(await outcome("key", "status", "--dir", dir), [1, undefined]);
    assert.deepEqual(await outcome("prove", "1", "--index", "0", "--dir", dir), [2, "BAD_USAGE"]);
  });

  it("let an owner elsewhere sign typed data, or send calls as a multisig does", async () => {
    const [dir, work] = [tempFolder(), tempFolder()];
    const key = join(work, "owner.json");
    const { address } = await createKeyFile(key);
    const init = ["init", "--dir", dir, "--network", site.networkFile, "--owner", address];
    const request = join(work, "request.json");
    writeFileSync(request, (await succeeds([...init, "--print", "typed-data"])).stdout);
    const signature = (await succeeds(["request", "sign", request, "--key", key])).stdout.trim();
    await succeeds(["request", "submit", request, "--signature", signature, "--dir", dir]);
    assert.equal((await site.logOnChain(dir))!.owner, address);

    const rotate = ["key", "rotate", "--dir", dir, "--json"];
    assert.equal((await tml(rotate)).code, 3);
    await site.chain.anvil.fund(address);
    await site.chain.anvil.rpc("anvil_impersonateAccount", address);
    for (const file of (await succeeds([...rotate, "--print", "calldata", "--out", work])).json().files) {
      const { to, data } = JSON.parse(readFileSync(file, "utf8"));
      await site.chain.anvil.rpc("eth_sendTransactionSync", { from: address, to, data });
    }
    assert.equal((await succeeds(rotate)).json().newKey, (await site.logOnChain(dir))!.signer);

    const other = ["--network", site.networkFile, "--algorithm", "Ed25519", "--public-key", "07".repeat(32)];
    await succeeds(["key", "revoke", ...other, "--key", key, "--reason", "lost"]);
    const { code, stdout } = await tml(["key", "status", ...other, "--owner", address]);
    assert.deepEqual([code, /revoked +by 0x\w+ at \S+ \(lost\)/.test(stdout)], [1, true]);
  });

  it("keep the signing key in an HSM, through a rotation too (TML §12.3)", async function () {
    const util = needsProgram(this, "softhsm2-util");
    const library = needs(this, "SoftHSM's library", ["/usr/lib/softhsm/libsofthsm2.so"].find(existsSync));
    const [dir, work] = [tempFolder(), tempFolder()];
    const env = { SOFTHSM2_CONF: join(work, "softhsm2.conf"), TML_PKCS11_PIN: "123456" };
    writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${tempFolder()}\n`);
    const setUp = [
      "--init-token",
      "--free",
      "--label",
      "tml",
      "--pin",
      env.TML_PKCS11_PIN,
      "--so-pin",
      "so-pin",
    ];
    execFileSync(util, setUp, { env: { ...process.env, ...env } });
    const key = join(work, "signer.json");
    await succeeds(["key", "new", key, "--pkcs11", library, "--token", "tml"], { env });
    await succeeds(["init", "--dir", dir, "--network", site.networkFile, "--signer-key", key], { env });
    await succeeds(["key", "rotate", "--dir", dir], { env });
    assert.equal(
      (await succeeds(["anchor", "--dir", dir, "--wait", "--json"], { env })).json().anchoredSize,
      2,
    );
    assert.deepEqual(
      (await keyStatus(dir)).map(({ storage }) => storage),
      ["plain", "pkcs11", "pkcs11"],
    );
  });
});
