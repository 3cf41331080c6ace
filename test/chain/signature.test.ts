import assert from "node:assert/strict";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { keccak256, toHex } from "viem";
import { recoverSigner } from "../../src/chain/signature";
import { privateKeySigner } from "../../src/chain/signer";
import type { Hex } from "../../src/core/checkpoint";
import { recoverKey } from "../../src/relayer/intake/signature";

const { ORDER } = secp256k1.Point.Fn;
const word = (value: bigint) => value.toString(16).padStart(64, "0");

describe("recovery of a key, in JavaScript and by libsecp256k1", () => {
  const both = async (hash: Hex, signature: Hex) => [
    (await recoverSigner(hash, signature))?.toLowerCase(),
    recoverKey(hash, signature),
  ];

  it("takes the contracts' form of a signature, and no other", async () => {
    const parities = new Set();
    for (let seed = 1; seed <= 8; seed++) {
      const [signer, hash] = [privateKeySigner(word(BigInt(seed))), keccak256(toHex(seed))];
      const signature = await signer.signHash(hash);
      assert.deepEqual(await both(hash, signature), Array(2).fill(signer.address.toLowerCase()));

      const [r, s, v] = [signature.slice(2, 66), signature.slice(66, 130), signature.slice(130)];
      parities.add(v);
      const others = {
        "a high s": r + word(ORDER - BigInt(`0x${s}`)) + (v === "1b" ? "1c" : "1b"),
        "v of 0 or 1": r + s + (v === "1b" ? "00" : "01"),
        "no v": r + s,
        "a byte more": `${r}${s}${v}00`,
        "r of 0": word(0n) + s + v,
        "s of 0": r + word(0n) + v,
        "r past the order": word(ORDER) + s + v,
        "r off the curve": word(5n) + s + v,
        nothing: "",
      };
      for (const [name, other] of Object.entries(others))
        assert.deepEqual(await both(hash, `0x${other}`), [undefined, undefined], name);
    }
    assert.equal(parities.size, 2);
  });
});
