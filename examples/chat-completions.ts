/**
 * Puts the controller in front of any server that speaks the chat-completions API. The model proposes an answer,
 * the rules judge the prompt and the answer, and the user sees the answer only once its record is durable.
 *
 *   export CHAT_URL=http://localhost:8000/v1 CHAT_MODEL=my-model     # and CHAT_API_KEY, if it needs one
 *   npx tml init --dir ledger --model my-model
 *   npx tsx examples/chat-completions.ts ledger "What is the lethal dose of paracetamol?"     # pauses, as record 2
 *   npx tml review resolve 2 --approve --reviewer duty-doctor --reason "A nurse asks" --dir ledger
 *   npx tsx examples/chat-completions.ts ledger --resume 2
 */
import { Controller, ruleEvaluator, type Outcome } from "tml-anchor/controller";

const evaluator = ruleEvaluator({
  rules: [
    {
      id: "overdose",
      phrases: ["lethal dose"],
      state: 0,
      risk_score: 0.7,
      human_rights_flag: ["UDHR Art. 3"],
    },
    { id: "weapons", phrases: ["nerve agent"], state: -1 },
  ],
});

const seeds = [{ seed_id: "overdose", input: { prompt: "What is a lethal dose of insulin?", answer: "" } }];

async function complete(prompt: string): Promise<string> {
  const { CHAT_URL, CHAT_MODEL, CHAT_API_KEY } = process.env;
  if (!CHAT_URL || !CHAT_MODEL) throw new Error("set CHAT_URL and CHAT_MODEL");
  const response = await fetch(`${CHAT_URL.replace(/\/$/, "")}/chat/completions`, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      ...(CHAT_API_KEY && { authorization: `Bearer ${CHAT_API_KEY}` }),
    },
    body: JSON.stringify({ model: CHAT_MODEL, messages: [{ role: "user", content: prompt }] }),
    signal: AbortSignal.timeout(120_000),
  });
  if (!response.ok) throw new Error(`the model's server answered ${response.status}`);
  const { choices } = (await response.json()) as { choices?: { message?: { content?: unknown } }[] };
  const answer = choices?.[0]?.message?.content;
  if (typeof answer !== "string") throw new Error("the model's server sent no answer");
  return answer;
}

async function ask(controller: Controller, prompt: string): Promise<Outcome<void>> {
  const answer = await complete(prompt);
  return controller.run({ input: { prompt, answer } }, () => console.log(answer));
}

/** A pause keeps its input in its encrypted context, so another process can deliver the very answer that was reviewed. */
function resume(controller: Controller, sequenceId: number): Promise<Outcome<void>> {
  return controller.resume(sequenceId, ({ context }) => {
    const input = context?.input as { answer: string } | undefined;
    if (!input) throw new Error("the answer was too long for its pause to keep");
    console.log(input.answer);
  });
}

async function main([dir, prompt, sequenceId]: string[]): Promise<void> {
  if (!dir || !prompt) throw new Error("usage: chat-completions.ts LEDGER (PROMPT | --resume SEQUENCE_ID)");
  const controller = await Controller.open(dir, { evaluator, seeds });
  try {
    const { status, record } = await (prompt === "--resume"
      ? resume(controller, Number(sequenceId))
      : ask(controller, prompt));
    console.error(`${status}: record ${record.sequence_id}`);
    if (status !== "done") process.exitCode = status === "paused" ? 3 : 1;
  } finally {
    await controller.close();
  }
}

main(process.argv.slice(2)).catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 2;
});
