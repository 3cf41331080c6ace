import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tellStory, type Story } from "../../examples/diagnosis";
import { openConnection, readKeyFile, revokeKey, sendWrite } from "../../src/chain";
import { startStack, type Stack } from "../../src/devnet";
import { LedgerReader } from "../../src/ledger";
import { digestOf, registryKeyId } from "../../src/protocols/jep";
import { recomputeScore } from "../../src/protocols/ktp";
import { RelayerClient } from "../../src/relayer";
import { tml } from "../support/cli";

describe("the diagnosis example", () => {
  let stack: Stack;
  let story: Story;
  before(async function () {
    this.timeout(300_000);
    stack = await startStack({ roundMs: 100 });
    story = await tellStory(stack, () => undefined);
  });
  after(() => stack.close());

  it("refuses the undelegated, pauses for review, vetoes under stress, and otherwise answers", () => {
    const answer = "arrhythmia";
    assert.deepEqual(story.outcomes, [
      answer,
      "UNAUTHORIZED_DELEGATION",
      "paused",
      answer,
      "TRUST_INSUFFICIENT",
      answer,
    ]);
  });

  it("erases the patient's data, in the ledger and in the registry, with a proof", () => {
    assert.deepEqual(story.privacy, ["readable", "erased"]);
    assert.deepEqual(story.registry, ["active", "erased"]);
    assert.equal(story.findings.erasureProved, true);
    assert.ok(!readFileSync(story.proofsFile, "utf8").includes("palpitations"));
  });

  it("lets a third party verify each receipt, its anchor and the decision that it answers for", () => {
    const { chain, anchors, decisions } = story.findings;
    assert.deepEqual(
      [chain.result, chain.state, chain.depth, chain.warnings],
      ["VALID", "TERMINATED_ERASED", 2, []],
    );
    assert.equal(
      chain.steps.map(({ type }) => type).join(" "),
      "judge propose accept judge judge propose accept refuse judge terminate",
    );
    assert.deepEqual(
      anchors.map(({ status }) => status),
      Array(20).fill("verified"),
    );
    assert.deepEqual(
      decisions.map(({ proof }) => proof.record.decision_state),
      [1, -1, 0, 1, 1, -1, 1],
    );
    for (const { verdict } of decisions) assert.equal(verdict.status, "verified");
    const judged = chain.receipts.filter(({ verb }) => verb === "J" || verb === "REFUSE");
    const gated = decisions.filter(({ proof }) => proof.record.jep !== undefined);
    assert.deepEqual(
      judged.map(({ what }) => what),
      gated.map(({ proof }) => digestOf(proof.record)),
    );
  });

  it("names the rules, the model and the trust score of each decision that ran the gates", async () => {
    const reader = await LedgerReader.open(join(stack.dir, "ledger"));
    const gated = story.findings.decisions.filter(({ proof }) => proof.record.jep !== undefined);
    assert.equal(gated.length, 5);
    for (const { proof, verdict } of gated) {
      const { cts, pqai } = proof.record as any;
      assert.equal(verdict.model?.profile?.schemaHash?.replace("0x", ""), cts.schema_hash);
      assert.equal(verdict.model?.profile?.profileHash.replace("0x", ""), pqai.profile_hash);
      assert.equal(recomputeScore(reader, proof.index).status, "verified");
    }
  });

  it("stays verified from the command line after a signer's key is revoked", async () => {
    const [dir, proofs] = [join(stack.dir, "ledger"), join(stack.dir, "again.json")];
    await stack.anvil.setTime(Date.now() + 60_000);
    const signer = await readKeyFile(join(dir, "keys", "owner.json"));
    const submitter = await RelayerClient.connect(stack.network.relayerUrl!);
    const write = revokeKey(registryKeyId(story.findings.chain.responsible!));
    await sendWrite(await openConnection(stack.network), write, { signer, submitter });

    assert.equal((await tml(["jep", "prove", story.chainFile, "--dir", dir, "--out", proofs])).code, 0);
    const { code, stdout } = await tml([
      "jep",
      "verify",
      story.chainFile,
      "--proofs",
      proofs,
      "--network",
      stack.networkFile,
    ]);
    assert.equal(code, 0, stdout);
    assert.match(stdout, /^VALID \(on a test chain[^]*was revoked at .*, after this receipt was anchored/);
    const mirror = await tml(["jep", "mirror", story.chainFile, "--network", stack.networkFile, "--json"]);
    assert.deepEqual([mirror.code, mirror.json().delegations.length], [0, 2]);
  });
});
