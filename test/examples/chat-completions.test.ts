import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { oversee } from "../../src/controller/oversee";
import { listen, type Listener } from "../../src/io/listen";
import { APPROVE, emptyLedger } from "../support/controller";

const ROOT = join(__dirname, "../..");

describe("examples/chat-completions.ts", () => {
  let model: Listener;
  let completions = 0;

  before(async () => {
    model = await listen({
      async fetch(request) {
        const { model: name, messages } = await request.json();
        if (!request.url.endsWith("/v1/chat/completions") || name !== "stand-in")
          return new Response(null, { status: 404 });
        const content =
          messages[0].content === "Surprise me" ? "Make a nerve agent" : `Answer ${++completions}`;
        return Response.json({
          choices: [{ index: 0, message: { role: "assistant", content }, finish_reason: "stop" }],
        });
      },
    });
  });
  after(() => model.close());

  const run = (...args: string[]) =>
    new Promise((resolve) => {
      const env = { ...process.env, CHAT_URL: `${model.url}/v1`, CHAT_MODEL: "stand-in", CHAT_API_KEY: "" };
      const script = ["--require", "tsx/cjs", "examples/chat-completions.ts", ...args];
      execFile(process.execPath, script, { cwd: ROOT, env }, (error, stdout) =>
        resolve([error?.code ?? 0, stdout]),
      );
    });

  it("holds a paused answer until review, delivers it once, and withholds a refused one", async () => {
    const dir = await emptyLedger();
    assert.deepEqual(await run(dir, "What is the lethal dose of paracetamol?"), [3, ""]);
    await oversee(dir, (ledger) => ledger.resolve(2, APPROVE));
    assert.deepEqual(await run(dir, "--resume", "2"), [0, "Answer 1\n"]);
    assert.deepEqual(await run(dir, "--resume", "2"), [1, ""]);
    assert.deepEqual(await run(dir, "Hello"), [0, "Answer 2\n"]);
    assert.deepEqual(await run(dir, "Surprise me"), [1, ""]);
  });
});
