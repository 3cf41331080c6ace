import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { connect, createServer, type SecureVersion, type TLSSocket } from "node:tls";
import { Hono } from "hono";
import { Controller } from "../../src/controller/controller";
import { listen } from "../../src/io/listen";
import { Ledger } from "../../src/ledger/ledger";
import {
  authorizePrompt,
  signAttestation,
  signingKey,
  TlsSession,
  type AuthorizeOptions,
  type KeyRole,
  type ModelDescription,
} from "../../src/protocols/pqai";
import { localTicks } from "../../src/protocols/pqai/guard/clock";
import { ModelGuard } from "../../src/protocols/pqai/guard/guard";
import { type GuardOptions } from "../../src/protocols/pqai/guard/options";
import { softwareAttester } from "../../src/protocols/pqai/model/software-attester";
import { REQUIRED_PROBES } from "../../src/protocols/pqai/artefacts/attestation";
import { KEY_ROLES } from "../../src/protocols/pqai/artefacts/key";
import { tempFolder } from "./folder";

export const keys = Object.fromEntries(
  KEY_ROLES.map((role, at) => [role, signingKey(role, new Uint8Array(32).fill(at))]),
) as Record<KeyRole, ReturnType<typeof signingKey>>;

export const trust = {
  tick: [keys.tick.publicKey],
  attestation: [keys.attestation.publicKey],
  ledger: [keys.ledger.publicKey],
  governance: [keys.governance.publicKey],
  subjects: { ada: keys.consent.publicKey },
};

export const START = Date.UTC(2026, 0, 1) / 1000;

const closers: (() => unknown)[] = [];

/** For `afterEach`: closes what this file's functions opened. */
export async function closeAll() {
  for (const close of closers.splice(0).reverse()) await close();
}

/** An envelope whose four probes are valid, but for what `change` makes of it. */
export function envelope(
  tick: number,
  change: (payload: any) => unknown = () => undefined,
  key = keys.attestation,
) {
  const probes = REQUIRED_PROBES.map((probe_type) => ({ probe_type, status: "valid" as const }));
  const payload = { attestation_id: "a", tick, drift_state: "NONE" as const, probes };
  change(payload);
  return signAttestation(payload, key);
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** A toy model under a guard and a controller, on a clock that only `advance` moves. It has its first profile. */
export async function startRig(
  given: Partial<Omit<GuardOptions, "model">> & {
    model?: Partial<ModelDescription>;
    register?: boolean;
    start?: number;
  } = {},
) {
  const root = tempFolder();
  const [dir, weights, rules, runtime] = ["ledger", "weights", "rules.json", "server"].map((name) =>
    join(root, name),
  );
  mkdirSync(weights);
  for (const path of [join(weights, "w.bin"), rules, runtime]) writeFileSync(path, "first", { mode: 0o644 });
  const answers: Record<string, any> = { sum: "2 + 2 is 4.0", capital: "Paris", refusal: "No." };
  const probes = Object.keys(answers).map((input) => ({ probe_id: input, input }));
  const model: ModelDescription = {
    id: "toy",
    weights,
    rules,
    infer: (input) => answers[input as string],
    probeSet: { probe_set_id: "three", probes },
    highRiskActions: ["refund"],
    ...given.model,
  };
  let tick = given.start ?? START;
  const now = () => tick * 1000;
  /** Replace these to change what the guard hears. */
  const sources = {
    ticks: given.ticks ?? localTicks(keys.tick, now),
    attester: given.attester ?? softwareAttester(keys.attestation, { runtime }),
  };
  const options: GuardOptions = {
    trust,
    ledgerKey: keys.ledger,
    governanceKey: () => keys.governance,
    salt: new Uint8Array(32).fill(7),
    now,
    ...given,
    model: () => model,
    ticks: Object.assign((last: number) => sources.ticks(last), { remote: given.ticks?.remote }),
    attester: (request) => sources.attester(request),
  };
  const alerts: { code: string; message: string }[] = [];
  const open = async () => {
    const guard = new ModelGuard(options);
    const settings = {
      gates: [guard],
      now,
      onAlert: alerts.push.bind(alerts),
      stderr: { write: () => true },
    };
    return { guard, controller: await Controller.open(dir, settings) };
  };
  await (await Ledger.create(dir, { modelId: "toy" })).close();
  const rig = {
    ...(await open()),
    root,
    dir,
    weights,
    rules,
    runtime,
    answers,
    model,
    sources,
    options,
    alerts,
    get tick() {
      return tick;
    },
    advance: (seconds: number) => void (tick += seconds),
    changeWeights: (content = "other") => writeFileSync(join(weights, "w.bin"), content),
    async restart() {
      await rig.controller.close();
      Object.assign(rig, await open());
    },
    rotate(terms?: Parameters<ModelGuard["rotate"]>[0]) {
      tick++;
      return rig.guard.rotate(terms);
    },
    /** The code with which a request is refused, or "allowed". */
    async outcome(request: object = {}, pqai?: unknown) {
      const draft = { input: "hello", decision_state: 1 as const, ...request };
      const { refusal } = await rig.controller.decide(draft, { gateInputs: { pqai } });
      return refusal?.code ?? "allowed";
    },
    /** PQAI's entries, oldest first. */
    entries(event?: string): any[] {
      return [...rig.controller.ledger.reader.entries()]
        .map(({ entry }) => entry as any)
        .filter(({ kind }) => (event ? kind === `pqai.${event}` : kind?.startsWith("pqai.")))
        .map(({ body }) => body);
    },
    /** Asserts a logged lockdown with this cause, which refuses even a low-risk request. */
    async assertLocked(code: string, reason = /./) {
      const { drift, fault } = rig.guard.status();
      assert.deepEqual([drift, fault?.code], ["CRITICAL", code]);
      assert.match(fault!.reason, reason);
      assert.equal(await rig.outcome(), "E_DRIFT_CRITICAL");
      assert.equal(rig.entries("drift_critical").at(-1).payload.code, code);
    },
  };
  closers.push(() => rig.controller.close());
  if (given.register !== false) await rig.guard.rotate();
  return rig;
}

/** Both ends of a real TLS connection on loopback. A pre-shared key spares it a certificate. */
export async function tlsPair(maxVersion: SecureVersion = "TLSv1.3") {
  const psk = Buffer.alloc(32, 1);
  const shared = { maxVersion, ciphers: "TLS_AES_128_GCM_SHA256:PSK-AES128-GCM-SHA256" };
  const listener = createServer({ ...shared, pskCallback: () => psk });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const accepted = once(listener, "secureConnection");
  const client = connect({
    ...shared,
    host: "127.0.0.1",
    port: (listener.address() as AddressInfo).port,
    pskCallback: () => ({ psk, identity: "test" }),
    checkServerIdentity: () => undefined,
  });
  const [[server]] = (await Promise.all([accepted, once(client, "secureConnect")])) as [[TLSSocket], unknown];
  for (const socket of [client, server]) socket.on("error", () => undefined);
  closers.push(() => (client.destroy(), server.destroy(), listener.close()));
  return { client, server };
}

export const REFUND = { input: "Refund order 7", action: "refund" };

/** What a server passes to the gate for `REFUND`, as the client at the other end of `pair` authorised it. */
export function consented(
  rig: Rig,
  pair: Awaited<ReturnType<typeof tlsPair>>,
  options: Partial<AuthorizeOptions> = {},
) {
  const authorization = authorizePrompt({
    content: REFUND.input,
    action: REFUND.action,
    description: "Refund my order",
    subjectId: "ada",
    key: keys.consent,
    session: TlsSession.of(pair.client),
    tick: rig.tick,
    ...options,
  });
  return { ...authorization, session: TlsSession.of(pair.server) };
}

/** A stand-in for an OpenAI-compatible server. It answers with `prefix` and the last message. */
export async function startChatServer() {
  const state = { prefix: "echo: ", reply: undefined as (() => Response) | undefined, requests: [] as any[] };
  const app = new Hono().post("/v1/chat/completions", async ({ req }) => {
    const body = await req.json();
    state.requests.push({ body, authorization: req.header("authorization") });
    const content = state.prefix + body.messages.at(-1).content;
    return (
      state.reply?.() ?? Response.json({ choices: [{ index: 0, message: { role: "assistant", content } }] })
    );
  });
  const listener = await listen(app);
  closers.push(() => listener.close());
  return Object.assign(state, { url: `${listener.url}/v1` });
}
