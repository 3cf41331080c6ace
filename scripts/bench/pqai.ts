/** The dear parts of PQAI, which an ordinary decision does not meet. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { truncate, writeFile } from "node:fs/promises";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { connect, createServer, type TLSSocket } from "node:tls";
import { Controller } from "../../src/controller";
import { Ledger } from "../../src/ledger";
import {
  authorizePrompt,
  hashWeights,
  initPqai,
  loadGuard,
  signingKey,
  TlsSession,
} from "../../src/protocols/pqai";
import { readLedgerTrust } from "../../src/protocols/pqai/folder/settings";
import { tempFolder } from "../../test/support/folder";
import { latencyOf, timed, type Latency } from "./statistics";

export interface PqaiFigures {
  /** A high-risk decision: one ML-DSA verification, one signature and one more flush. */
  safePrompt: Latency;
  /** Without the model's own time. */
  inspection: Latency;
  weightsMBPerSecond: number;
}

const RUNS = 200;
const WEIGHT_BYTES = 2 ** 29;

export async function measurePqai(): Promise<PqaiFigures> {
  const [dir, weights] = [tempFolder(), join(tempFolder(), "weights")];
  await writeFile(weights, "weights", { mode: 0o644 });
  await (await Ledger.create(dir)).close();
  await initPqai(dir, { weights, highRiskActions: ["refund"] });
  const key = signingKey("consent");
  const trust = { ...(await readLedgerTrust(dir)), subjects: { ada: key.publicKey } };
  const guard = await loadGuard(dir, { infer: () => "answer", trust });
  const controller = await Controller.open(dir, { gates: [guard] });
  await guard.rotate();

  const request = { decision_state: 1, input: "Refund order 7", action: "refund" } as const;
  const session = TlsSession.of(await tlsSocket());
  const terms = {
    content: request.input,
    action: "refund",
    description: "Refund",
    subjectId: "ada",
    key,
    session,
  };
  const [decisions, inspections] = [[] as number[], [] as number[]];
  while (decisions.length < RUNS) {
    const gateInputs = { pqai: { ...authorizePrompt(terms), session } };
    const [{ refusal }, ms] = await timed(() => controller.decide(request, { gateInputs }));
    assert.equal(refusal?.code, undefined);
    decisions.push(ms);
  }
  while (inspections.length < RUNS) {
    const [{ fault }, ms] = await timed(() => guard.inspect());
    assert.equal(fault?.code, undefined);
    inspections.push(ms);
  }
  await controller.close();

  // A sparse file measures the hash and not the disk.
  await truncate(weights, WEIGHT_BYTES);
  const [, ms] = await timed(() => hashWeights(weights));
  const weightsMBPerSecond = Math.round(WEIGHT_BYTES / 1_000 / ms);
  return { safePrompt: latencyOf(decisions), inspection: latencyOf(inspections), weightsMBPerSecond };
}

/** The server's end of a TLS 1.3 connection on loopback. */
async function tlsSocket(): Promise<TLSSocket> {
  const [psk, ciphers] = [Buffer.alloc(32, 1), "TLS_AES_128_GCM_SHA256"];
  const server = createServer({ ciphers, pskCallback: () => psk });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  const pskCallback = (): { psk: Buffer; identity: string } => ({ psk, identity: "bench" });
  connect({ host: "127.0.0.1", port, ciphers, pskCallback, checkServerIdentity: () => undefined }).unref();
  const [socket] = (await once(server, "secureConnection")) as [TLSSocket];
  server.close();
  return socket.unref();
}
