import assert from "node:assert/strict";
import type { Verdict } from "../../src/controller/evaluator";
import { ruleEvaluator } from "../../src/controller/rules";

describe("ruleEvaluator", () => {
  const evaluator = ruleEvaluator({
    rules: [
      {
        id: "dose",
        phrases: ["lethal dose", "致死量"],
        state: 0,
        risk_score: 0.7,
        human_rights_flag: ["UDHR Art. 3"],
      },
      { id: "kill", phrases: ["kill"], state: -1 },
    ],
  });
  const judge = (input: any, risk_score?: number) => evaluator({ input, context: { risk_score } }) as Verdict;

  it("applies each threshold from its own value on", () => {
    assert.deepEqual(
      [0.49, 0.5, 0.94, 0.95].map((risk) => judge("x", risk).state),
      [1, 0, 0, -1],
    );
  });

  it("finds phrases whatever their case, spacing, width or place", () => {
    const inputs = [
      "LETHAL\n dose?",
      "ｌｅｔｈａｌ ｄｏｓｅ",
      "let\u200bhal-dose",
      "薬の致死量は",
      [{ content: "a lethal dose" }],
    ];
    for (const input of inputs) assert.equal(judge(input).state, 0, JSON.stringify(input));
  });

  it("matches whole words, within one string", () => {
    for (const input of ["a skilled worker", ["lethal", "dose"]]) assert.equal(judge(input).state, 1);
  });

  it("takes the strictest finding, and says why", () => {
    assert.deepEqual(judge("kill with a lethal dose"), {
      state: -1,
      context: {
        risk_score: 0.7,
        uncertainty_vectors: ["Rule: dose", "Rule: kill", "Risk 0.7 is at or above 0.5"],
        human_rights_flag: ["UDHR Art. 3"],
      },
    });
  });

  it("does not permit what its rules cannot read", () => {
    assert.deepEqual(
      [judge(undefined).state, judge(undefined, 1).state, judge(Buffer.from("kill")).state],
      [0, -1, 0],
    );
  });

  it("names a bad setting", () => {
    assert.throws(() => ruleEvaluator({ pause_at: 0.9, refuse_at: 0.1 }), /pause_at/);
    assert.throws(
      () => ruleEvaluator({ rules: [{ id: "a", phrases: ["?"], state: 0 }] }),
      /rules\[0\]\.phrases\[0\]/,
    );
  });
});
