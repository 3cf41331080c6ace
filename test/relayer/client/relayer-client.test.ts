import assert from "node:assert/strict";
import { listen } from "../../../src/io/listen";
import { RelayerClient } from "../../../src/relayer/client";
import { useCleanup } from "../rig";

const ID = `0x${"ab".repeat(32)}` as const;
const CHECKPOINT = {
  logId: ID,
  size: 9,
  root: "cd".repeat(32),
  batch: 1,
  records: 8,
  pauses: 0,
  sealedAt: 1,
  signature: ID,
};
const CALL = { to: `0x${"11".repeat(20)}`, data: "0x12345678" } as const;

describe("RelayerClient", () => {
  const closeLater = useCleanup();
  const against = async (fetch: (request: Request) => Response | Promise<Response>, options = {}) =>
    new RelayerClient(closeLater(await listen({ fetch })).url, options);
  const refusal = (status: number, error: object) =>
    Response.json({ error: { message: "no", ...error } }, { status });

  it("never takes another service's answer for a verdict", async () => {
    for (const reply of [
      () => new Response("<html>conflict</html>", { status: 409 }),
      () => Response.json({ message: "forbidden" }, { status: 403 }),
      () => refusal(404, { code: "NOT_FOUND" }),
      () => Response.json({ state: "done" }),
    ]) {
      const client = await against(reply);
      await assert.rejects(
        client.submitCheckpoint(CHECKPOINT, () => []),
        { name: "UnavailableError", code: "BAD_REPLY" },
      );
    }
  });

  it("sends a checkpoint's own fields and nothing else", async () => {
    let sent: any;
    const client = await against(async (request) => {
      sent = await request.json();
      return Response.json({ state: "queued", urgent: false, needsProofFrom: null });
    });
    await client.submitCheckpoint({ ...CHECKPOINT, prompt: "secret" } as typeof CHECKPOINT, () => []);
    assert.deepEqual(sent.checkpoint, CHECKPOINT);
  });

  it("ends when a relayer asks for proofs for ever, or lists for ever", async () => {
    const asking = await against(() => refusal(409, { code: "PROVE_FROM", size: 3 }));
    await assert.rejects(
      asking.submitCheckpoint(CHECKPOINT, () => []),
      { code: "LOG_MOVING" },
    );
    const items = [{ size: 3, root: CHECKPOINT.root, state: "pending", ots: "" }];
    await assert.rejects(
      (await against(() => Response.json({ items, more: true }))).timestamps(ID),
      /out of order/,
    );
  });

  it("waits for a call through a failed poll, reports a failed call, and gives up in time", async () => {
    const queued = () => Response.json({ id: ID, state: "queued" });
    const replies = [
      queued(),
      refusal(503, { code: "INTERNAL" }),
      Response.json({ id: ID, state: "failed", reason: "too late" }),
    ];
    await assert.rejects((await against(() => replies.shift()!)).submit(CALL), {
      code: "CALL_REVERTED",
      message: "too late",
    });
    await assert.rejects((await against(queued, { callTimeoutMs: 1 })).submit(CALL), {
      code: "CALL_PENDING",
    });
  });

  it("refuses a malformed key without quoting it", () => {
    const make = () => new RelayerClient("http://127.0.0.1", { apiKey: "hunter2\nx" });
    assert.throws(make, (error: Error) => /API key/.test(error.message) && !/hunter2/.test(error.message));
  });
});
