/** What PQAI's gate costs: `npx tsx scripts/bench/pqai.ts [GiB to hash]`. */
import { once } from "node:events";
import { mkdtemp, rm, truncate, writeFile } from "node:fs/promises";
import type { AddressInfo } from "node:net";
import { cpus, loadavg, tmpdir } from "node:os";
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

async function time(name: string, runs: number, work: (run: number) => unknown): Promise<void> {
  const times: number[] = [];
  const before = process.cpuUsage();
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await work(run);
    times.push(performance.now() - start);
  }
  const { user, system } = process.cpuUsage(before);
  times.sort((a, b) => a - b);
  const ms = (value = 0): string => `${value.toPrecision(3)} ms`;
  const [p50, p99] = [0.5, 0.99].map((part) => ms(times[Math.floor(part * runs)]));
  console.log(`${name}: CPU ${ms((user + system) / 1_000 / runs)}, p50 ${p50}, p99 ${p99} (${runs} runs)`);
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

async function main(root: string, gibibytes: number): Promise<void> {
  console.log(`${cpus().length} x ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0]}`);
  const [dir, weights, large] = [join(root, "ledger"), join(root, "weights"), join(root, "large")];
  await writeFile(weights, "weights", { mode: 0o644 });
  await (await Ledger.create(dir)).close();
  const request = { decision_state: 1, input: "Refund order 7" } as const;

  const bare = await Controller.open(dir);
  await time("A decision with no gate", 2_000, () => bare.decide(request));
  await bare.close();

  await initPqai(dir, { weights, highRiskActions: ["refund"] });
  const key = signingKey("consent");
  const trust = { ...(await readLedgerTrust(dir)), subjects: { ada: key.publicKey } };
  const guard = await loadGuard(dir, { infer: () => "answer", trust });
  const controller = await Controller.open(dir, { gates: [guard] });
  await guard.rotate();
  const allow = async (...args: Parameters<Controller["decide"]>): Promise<void> => {
    const { refusal } = await controller.decide(...args);
    if (refusal) throw new Error(refusal.reason);
  };
  await time("A low-risk decision", 2_000, () => allow(request));
  const question = { phase: "decide", request, state: 1, input: undefined, now: 0 } as const;
  await time("  the gate alone", 100_000, () => guard.check(question));

  const session = TlsSession.of(await tlsSocket());
  const terms = {
    content: request.input,
    action: "refund",
    description: "Refund",
    subjectId: "ada",
    key,
    session,
  };
  const inputs = Array.from({ length: 200 }, () => ({ pqai: { ...authorizePrompt(terms), session } }));
  await time("A decision with a SafePrompt", inputs.length, (run) =>
    allow({ ...request, action: "refund" }, { gateInputs: inputs[run] }),
  );
  await time("A full inspection, less the model's own time", 50, () => guard.inspect());
  await controller.close();

  // A sparse file measures the hash and not the disk.
  await writeFile(large, "");
  await truncate(large, gibibytes * 2 ** 30);
  await time(`Hashing ${gibibytes} GiB`, 1, () => hashWeights(large));
  console.log(`Peak memory: ${Math.round(process.resourceUsage().maxRSS / 1_024)} MiB`);
}

void mkdtemp(join(tmpdir(), "tml-bench-")).then((root) =>
  main(root, Number(process.argv[2] ?? 5)).finally(() => rm(root, { recursive: true })),
);
