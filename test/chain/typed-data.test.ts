import assert from "node:assert/strict";
import { encodeErrorResult, parseAbi } from "viem";
import { closeLog, openLog } from "../../src/chain/anchor";
import { ABIS } from "../../src/chain/contracts";
import { proposeDelegation } from "../../src/chain/delegations";
import { presetNetwork } from "../../src/chain/presets";
import { rotateProfile } from "../../src/chain/profiles";
import { explainRevert } from "../../src/chain/revert";
import { requestWrite, signedCall, typedDataOf } from "../../src/chain/signed-write";
import { parseTypedData } from "../../src/chain/typed-data";
import type { Write } from "../../src/chain/write";

const network = presetNetwork("base");
const account = network.contracts.keys;
const id = `0x${"ab".repeat(32)}` as const;

function printed(write: Write) {
  const request = requestWrite(write, account, 1_800_000_000_000);
  const text = JSON.stringify(typedDataOf(network, request), (_, value) =>
    typeof value === "bigint" ? String(value) : value,
  );
  return { request, data: JSON.parse(text) };
}

describe("typed data", () => {
  it("reads back as the same call", () => {
    for (const write of [
      openLog({ name: "0x12", signer: account }),
      proposeDelegation({
        delegate: account,
        permissions: 1n << 255n,
        acceptBy: 1e12,
        expiresAt: 2e12,
        governors: [account],
      }),
      rotateProfile(id, { profileHash: id, alignmentTick: 1, expiryTick: 2, reason: "12" }),
    ]) {
      const { request, data } = printed(write);
      const read = parseTypedData(data, "f");
      assert.deepEqual(
        signedCall(read.deployment, read.request, "0x01"),
        signedCall(network, request, "0x01"),
      );
    }
  });

  for (const [what, change] of Object.entries<(data: any) => unknown>({
    "another contract's type": (data) => (data.primaryType = "Permit"),
    "another domain": (data) => (data.domain.name = "USD Coin"),
    "another version": (data) => (data.domain.version = "2"),
    "a changed type": (data) => (data.types.CloseLog[1].type = "uint256"),
    "a missing type": (data) => delete data.types.CloseLog,
    "a field that is not signed": (data) => (data.message.note = "harmless"),
    "a number out of range": (data) => (data.message.lastGoodSize = String(2n ** 64n)),
    "a fraction": (data) => (data.message.nonce = 1.5),
    "a deadline that is no number": (data) => (data.message.deadline = "soon"),
  })) {
    it(`is refused with ${what}`, () => {
      const { data } = printed(closeLog(id, 4));
      change(data);
      assert.throws(() => parseTypedData(data, "f"), { code: "BAD_REQUEST" });
    });
  }
});

describe("a revert", () => {
  it("is put in plain words for every error that a user can cause", () => {
    // These are OpenZeppelin's internal checks, and the anchor's check of its own registry.
    const internal = /^(AddressEmptyCode|FailedCall|InvalidShortString|StringTooLong|NotKeyRegistry)$/;
    for (const error of Object.values(ABIS).flat()) {
      if (error.type !== "error" || internal.test(error.name)) continue;
      const args = error.inputs.map(({ type }) =>
        type === "address" ? account : type === "bytes32" ? id : 1,
      );
      const { code, message } = explainRevert(encodeErrorResult({ abi: [error], args } as any));
      assert.equal(code.replaceAll("_", ""), error.name.toUpperCase());
      assert.doesNotMatch(message, /undefined|\$/);
    }
  });

  it("keeps a stranger's reason quoted, and takes any bytes", () => {
    const data = encodeErrorResult({ abi: parseAbi(["error Error(string)"]), args: ["a\nb"] });
    assert.equal(explainRevert(data).message, 'the contract refused with Error "a\\nb"');
    assert.equal(explainRevert("0x").code, "CALL_REVERTED");
  });
});
