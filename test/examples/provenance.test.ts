import assert from "node:assert/strict";
import { tellStory, type Story } from "../../examples/provenance";
import { startStack, type Stack } from "../../src/devnet";
import { tml } from "../support/cli";

describe("the provenance example", () => {
  let stack: Stack;
  let story: Story;
  before(async function () {
    this.timeout(300_000);
    stack = await startStack({ roundMs: 100 });
    story = await tellStory(stack, () => undefined);
  });
  after(() => stack.close());

  it("catches and refuses each change, shows the lockdown in the subgraph, and lifts it by a rotation", () => {
    assert.equal(story.firstAnswer, "urgent");
    assert.deepEqual(
      story.incidents.map(({ cause, refusal }) => [cause, refusal]),
      [
        ["E_MODEL_HASH_MISMATCH", "E_DRIFT_CRITICAL"],
        ["E_FINGERPRINT_MISMATCH", "E_DRIFT_CRITICAL"],
        ["E_CONFIG_HASH_MISMATCH", "CTS_SCHEMA_MISMATCH"],
      ],
    );
    for (const { subgraph, afterRotation } of story.incidents) {
      assert.deepEqual([subgraph, afterRotation], [["CRITICAL", "NONE"], "urgent"]);
    }
  });

  it("lets tml verify name the profile and rules of an old record's day", async () => {
    const { first, latest, proofFile, verdict } = story;
    assert.deepEqual(
      [verdict.status, verdict.model?.profile?.version, verdict.warnings],
      ["verified", 1, []],
    );
    const { code, stdout } = await tml(["verify", proofFile, "--network", stack.networkFile]);
    assert.equal(code, 0);
    for (const hash of Object.values(first)) assert.ok(stdout.includes(hash), stdout);
    for (const hash of Object.values(latest)) assert.ok(!stdout.includes(hash), stdout);
  });
});
