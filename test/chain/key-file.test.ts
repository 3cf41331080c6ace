import assert from "node:assert/strict";
import { chmodSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { keccak256, recoverAddress } from "viem";
import { createKeyFile, readKeyAddress, readKeyFile, readSigner } from "../../src/chain/key-file";
import { tempFolder } from "../support/folder";

/** The key and address of the example in EIP-155. */
const privateKey = "46".repeat(32);
const ADDRESS = "0x9d8A62f656a8d1615C1294fd71e9CFb3E4855A4F";

const keepsSecret = (code: string) => (error: any) => error.code === code && !error.message.includes("4646");
const edit = (path: string, change: (text: string) => string) =>
  writeFileSync(path, change(readFileSync(path, "utf8")));

describe("key files", () => {
  let path: string;
  beforeEach(() => (path = join(tempFolder(), "keys", "owner.json")));

  it("are private, sign for their address, and are never replaced", async () => {
    const { address } = await createKeyFile(path, { env: {} });
    assert.equal(statSync(path).mode & 0o777, 0o600);
    await assert.rejects(createKeyFile(path, { env: {} }), { code: "FILE_EXISTS" });
    const hash = keccak256("0x01");
    assert.equal(
      await recoverAddress({ hash, signature: await (await readKeyFile(path)).signHash(hash) }),
      address,
    );
  });

  it("are refused once others can read them", async () => {
    await createKeyFile(path, { env: {} });
    chmodSync(path, 0o640);
    await assert.rejects(readKeyFile(path), { code: "KEY_EXPOSED", message: /chmod 600/ });
  });

  it("are encrypted when there is a passphrase", async () => {
    const passphraseFile = join(tempFolder(), "passphrase");
    writeFileSync(passphraseFile, "cafe\u0301 noir\r\n");
    await createKeyFile(path, { privateKey, env: { TML_PASSPHRASE: "caf\u00e9 noir" } });
    assert.ok(!readFileSync(path, "utf8").includes(privateKey));
    assert.equal(await readKeyAddress(path), ADDRESS);
    assert.equal(
      (await readKeyFile(path, { env: { TML_PASSPHRASE_FILE: passphraseFile } })).address,
      ADDRESS,
    );
    await assert.rejects(readKeyFile(path, { env: {} }), { code: "PASSPHRASE_NEEDED" });
    await assert.rejects(readKeyFile(path, { passphrase: "the" }), { code: "BAD_PASSPHRASE" });
    edit(path, (text) => text.replace('"logN": 17', '"logN": 40'));
    await assert.rejects(readKeyFile(path, { passphrase: "the" }), /encrypted\.logN/);
  });

  for (const [damage, change, code] of [
    ["a newer version", (text: string) => text.replace('"version": 1', '"version": 2'), "NEWER_VERSION"],
    ["another address", (text: string) => text.replace(ADDRESS, `0x${"1".repeat(40)}`), "BAD_KEY_FILE"],
    ["a short key", (text: string) => text.replace("0x4646", "0x"), "BAD_KEY"],
    [
      "a key off the curve",
      (text: string) => text.replace("0x" + "46".repeat(16), "0x" + "f".repeat(32)),
      "BAD_KEY",
    ],
    ["a bare key", () => privateKey, "BAD_KEY_FILE"],
  ] as const) {
    it(`refuse ${damage} without quoting the key`, async () => {
      await createKeyFile(path, { privateKey, env: {} });
      edit(path, change);
      await assert.rejects(readKeyFile(path), keepsSecret(code));
    });
  }

  it("give way to the environment when none is named, and a key is not taken for a path", async () => {
    assert.equal((await readSigner(undefined, "K", { env: { K: `0x${privateKey}\n` } }))?.address, ADDRESS);
    assert.equal(await readSigner(undefined, "K", { env: {} }), undefined);
    await assert.rejects(readSigner(privateKey, "K"), keepsSecret("BAD_KEY_FILE"));
  });
});
