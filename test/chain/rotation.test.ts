import assert from "node:assert/strict";
import { verifyTypedData } from "ethers";
import { checkRotation, signRotation } from "../../src/chain/rotation";
import { randomSigner } from "../../src/chain/signer";

describe("the Key Rotation entry (TML §11.3)", () => {
  const [oldKey, newKey, stranger] = [randomSigner(), randomSigner(), randomSigner()];
  const statement = {
    log_id: `0x${"ab".repeat(32)}`,
    old_key: oldKey.address,
    new_key: newKey.address,
    reason: "compromised",
    rotated_at: "2026-03-02T00:00:00.000Z",
    compromised_at: "2026-03-01T00:00:00.000Z",
  } as const;
  const statusOf = async (body: unknown) => (await checkRotation(body)).status;

  it("is verified with both signatures, or with the new key's alone", async () => {
    assert.match((await checkRotation(await signRotation(statement, newKey, oldKey))).reason, /both keys/);
    const { status, reason } = await checkRotation(await signRotation(statement, newKey));
    assert.deepEqual([status, /new key only/.test(reason)], ["verified", true]);
  });

  it("is EIP-712 as another library reads it", async () => {
    const names = {
      logId: "bytes32",
      oldKey: "address",
      newKey: "address",
      reason: "string",
      rotatedAt: "string",
      compromisedAt: "string",
    };
    const types = { KeyRotation: Object.entries(names).map(([name, type]) => ({ name, type })) };
    const message = Object.fromEntries(
      Object.keys(names).map((name, at) => [name, Object.values(statement)[at]]),
    );
    const { new_signature } = await signRotation(statement, newKey);
    assert.equal(
      verifyTypedData({ name: "TMLKeyRotation", version: "1" }, types, message, new_signature),
      newKey.address,
    );
  });

  it("is invalid once any field is changed, dropped or added", async () => {
    const body = await signRotation(statement, newKey, oldKey);
    const changes = {
      log_id: `0x${"cd".repeat(32)}`,
      old_key: stranger.address,
      new_key: stranger.address,
      reason: "superseded",
      rotated_at: "2026-03-03T00:00:00.000Z",
      compromised_at: undefined,
      new_signature: body.old_signature,
      old_signature: "0x00",
      note: "unsigned",
    };
    for (const [field, value] of Object.entries(changes))
      assert.equal(await statusOf({ ...body, [field]: value }), "invalid", field);
  });

  it("is invalid from a stranger, for a key that replaces itself, or as anything else", async () => {
    const itself = await signRotation({ ...statement, old_key: newKey.address }, newKey, newKey);
    for (const body of [await signRotation(statement, stranger, oldKey), itself, null, [], "text", {}]) {
      assert.equal(await statusOf(body), "invalid");
    }
  });

  it("is invalid with a signature in a form that the contracts refuse", async () => {
    const body = await signRotation(statement, newKey);
    const new_signature = body.new_signature.replace(/1b$/, "00").replace(/1c$/, "01");
    assert.equal(await statusOf({ ...body, new_signature }), "invalid");
  });

  it("is unchecked in a later version", async () => {
    assert.equal(await statusOf({ version: 2 }), "unchecked");
  });
});
