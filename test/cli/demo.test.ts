import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { sampleRecord } from "../support/records";

describe("tml demo", () => {
  it("tells the whole story", async () => {
    const { code, stdout, stderr } = await tml(["demo"]);
    assert.deepEqual([code, stderr], [0, ""]);
    const story = [
      /VERIFIED: Decision 13 .*pause/,
      /verified +evm .*local test chain/,
      /verified +bitcoin .*not Bitcoin/,
      /REFUSED: the edited record/,
      /REFUSED by the contract \(bad-proof\)/,
      /REFUSED by the contract \(revoked\)/,
      /still names the profile of its day/,
      /example-triage.*records 40, pauses 3/,
    ];
    assert.match(stdout, new RegExp(story.map(({ source }) => source).join("[^]*")));
  });

  it("tells it of the user's records, even with no pause among them", async () => {
    const file = join(tempFolder(), "records.jsonl");
    writeFileSync(file, [7, 8].map((id) => JSON.stringify(sampleRecord(id))).join("\n"));
    const result = await tml(["demo", file, "--json"]);
    assert.equal(result.code, 0, result.stderr);
    assert.match(result.json().steps[2].lines[0], /^VERIFIED: Decision 7 of "test-model"/);
  });

  it("refuses a bad file by its line", async () => {
    const { code, stderr } = await tml(["demo", "-"], { input: '\n{"decision_state":2,"input":"a"}' });
    assert.equal(code, 2);
    assert.match(stderr, /line 2.*decision_state/);
  });
});
