import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { keccak256, parseSignature, recoverAddress, toHex } from "viem";
import { createTokenKeyFile, readKeyFile } from "../../src/chain/key-file";
import { tempFolder } from "../support/folder";
import { needs, needsProgram } from "../support/needs";

const MODULES = ["/usr/lib/softhsm/libsofthsm2.so", "/opt/homebrew/lib/softhsm/libsofthsm2.so"];
const PIN = "pin-8316";
const env = { TML_PKCS11_PIN: PIN };

describe("a key in an HSM", () => {
  const dir = tempFolder();
  const path = join(dir, "key.json");
  let token: { module: string; token: string };
  let address: string;

  before(async function () {
    const util = needsProgram(this, "softhsm2-util");
    token = { module: needs(this, "SoftHSM's library", MODULES.find(existsSync)), token: "tml test" };
    process.env.SOFTHSM2_CONF = join(dir, "softhsm2.conf");
    writeFileSync(process.env.SOFTHSM2_CONF, `directories.tokendir = ${tempFolder()}\n`);
    execFileSync(util, [
      "--init-token",
      "--free",
      "--label",
      token.token,
      "--pin",
      PIN,
      "--so-pin",
      "so-pin",
    ]);
    ({ address } = await createTokenKeyFile(path, token, { env }));
  });
  after(() => delete process.env.SOFTHSM2_CONF);

  it("signs with a low s and the right recovery id, whichever the token gave", async () => {
    const signer = await readKeyFile(path, { env });
    const ids = new Set<bigint | undefined>();
    for (let round = 0; round < 40; round++) {
      const hash = keccak256(toHex(round));
      const signature = await signer.signHash(hash);
      const { s, v } = parseSignature(signature);
      assert.equal(await recoverAddress({ hash, signature }), address);
      assert.ok(BigInt(s) <= secp256k1.Point.Fn.ORDER / 2n);
      ids.add(v);
    }
    assert.deepEqual(ids, new Set([27n, 28n]));
  });

  it("writes neither key nor PIN, and adopts a key that the token has", async () => {
    const { id, ...file } = JSON.parse(readFileSync(path, "utf8"));
    assert.deepEqual(file, { format: "tml-key", version: 1, address, storage: "pkcs11", ...token });
    assert.equal(
      (await createTokenKeyFile(join(dir, "again.json"), { ...token, id }, { env })).address,
      address,
    );
  });

  it("names what is wrong", async () => {
    const create = (change: object) =>
      createTokenKeyFile(join(dir, "no.json"), { ...token, ...change }, { env });
    await assert.rejects(readKeyFile(path, { env: {} }), { code: "PIN_NEEDED" });
    await assert.rejects(
      readKeyFile(path, { env: { TML_PKCS11_PIN: "wrong-pin" } }),
      (error: any) => error.code === "BAD_PIN" && !error.message.includes("wrong-pin"),
    );
    await assert.rejects(create({ token: "other" }), { code: "TOKEN_MISSING" });
    await assert.rejects(create({ id: "00ff" }), {
      code: "BAD_TOKEN_KEY",
      message: /no key with the id 00ff/,
    });
    await assert.rejects(create({ module: join(dir, "none.so") }), { code: "BAD_MODULE" });
    await assert.rejects(createTokenKeyFile(path, token, { env }), { code: "FILE_EXISTS" });
  });
});
