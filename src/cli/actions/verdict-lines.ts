import { quote } from "../../core/json-value";
import { formatTimestamp } from "../../core/timestamp";
import type { ModelInForce, Verdict } from "../../verify/verdict";
import { checkLines, inline, table } from "../output";

type Outcome = Pick<Verdict, "status" | "checks" | "warnings" | "testChain">;

/** A verdict for people: the status, then what was asked, each check, the facts found and any warning. */
export function outcomeLines(
  { status, checks, warnings, testChain }: Outcome,
  about: string,
  facts: string[][],
): string[] {
  return [
    `${status.toUpperCase()}${testChain ? " (on a test chain, which is no evidence)" : ""}`,
    inline(about),
    ...checkLines(checks),
    ...table(facts),
    ...warnings.map((warning) => `Warning: ${inline(warning)}`),
  ];
}

export function verdictLines(verdict: Verdict): string[] {
  const { claim, logId, anchor, model } = verdict;
  const facts = [
    ...(logId ? [["Log:", logId]] : []),
    ...(anchor
      ? [
          ["Publisher:", anchor.publisher],
          ["Transaction:", anchor.transaction],
        ]
      : []),
    ...(model ? modelFacts(model) : []),
  ];
  return outcomeLines(verdict, `Claim: ${claim}`, facts);
}

function modelFacts({ name, id, profile }: ModelInForce): string[][] {
  const model = ["Model:", `${quote(name)} ${id}`];
  if (!profile) return [model, ["Profile:", "none was registered by the record's date"]];
  return [
    model,
    [
      "Profile:",
      `${profile.profileHash} (number ${profile.version}, since ${formatTimestamp(profile.activatedAt)})`,
    ],
    ["Rules:", profile.schemaHash ?? "the profile names no schema"],
  ];
}
