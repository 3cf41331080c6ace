import { keccak256, stringToHex } from "viem";
import { FundedAccount } from "../chain/account";
import { appointSigner, openLog } from "../chain/anchor";
import { rejectionsIn } from "../chain/anchor-events";
import { anchorCheckpointsCall, type ProvedCheckpoint } from "../chain/checkpoints";
import { Connection } from "../chain/connection";
import { addressKeyId, modelId } from "../chain/ids";
import { revokeKey } from "../chain/keys";
import { isLocalChain, type Network } from "../chain/network";
import { registerModel, rotateProfile } from "../chain/profiles";
import { sendWrite } from "../chain/send";
import { randomSigner } from "../chain/signer";
import type { Write } from "../chain/write";
import type { Hex } from "../core/checkpoint";
import { InputError, RejectedError } from "../core/errors";
import { sha256 } from "../core/sha256";
import type { Anvil } from "./anvil";
import { ExampleLog } from "./example-log";

const HOUR = 3_600_000;
const HOURS = 5 * 24;

/** How long before the present a chain must start to take the example history. */
export const SEED_SPAN_MS = (HOURS + 2) * HOUR;

/** A made-up vendor, which anchors once an hour. Moments are in hours before the present. */
interface Story {
  name: string;
  recordsPerHour: number;
  /** The share of records that pause, or nothing for an hour without an anchor. */
  pauseRate(hoursAgo: number): number | undefined;
  rotatesProfile?: number;
  revokesSigner?: number;
}

const STORIES: Story[] = [
  { name: "example-steady", recordsPerHour: 90, pauseRate: () => 0.04 },
  {
    name: "example-pauses-cease",
    recordsPerHour: 120,
    pauseRate: (ago) => (ago > 36 ? 0.05 : 0),
    rotatesProfile: 36,
  },
  { name: "example-gone-quiet", recordsPerHour: 60, pauseRate: (ago) => (ago > 40 ? 0.06 : undefined) },
  { name: "example-spike", recordsPerHour: 100, pauseRate: (ago) => (ago > 1 ? 0.03 : 0.45) },
  { name: "example-key-revoked", recordsPerHour: 50, pauseRate: () => 0.05, revokesSigner: 14 },
];

/**
 * Loads five days of example history through the real contracts: a steady vendor, one whose pauses cease after
 * a profile rotation, one that stops anchoring, one with a spike, and one that revokes and replaces its signer.
 * A chain's clock never goes back, so start it `SEED_SPAN_MS` ago. Afterwards it stands at `now`.
 *
 * @example
 * const anvil = await startAnvil({ startTime: Date.now() - SEED_SPAN_MS });
 * // Deploy the contracts, then:
 * const logs = await seedHistory(anvil, network);
 */
export async function seedHistory(
  anvil: Anvil,
  network: Network,
  { now = Date.now }: { now?: () => number } = {},
): Promise<{ id: Hex; name: string }[]> {
  const connection = new Connection(network);
  const end = now();
  if (!isLocalChain(network) || (await connection.head()).time >= end - (HOURS + 1) * HOUR) {
    throw new InputError("CANNOT_SEED", "example history needs a new local chain, started in the past");
  }
  const payer = randomSigner();
  await anvil.fund(payer.address);
  const submitter = new FundedAccount(connection, payer);
  const vendors = STORIES.map((story) => ({ story, log: new ExampleLog(story.name) }));
  const last = lastRoundAt(end);
  for (let hoursAgo = HOURS; hoursAgo >= 0; hoursAgo--) {
    const time = last - hoursAgo * HOUR;
    await anvil.setTime(time);
    const checkpoints: ProvedCheckpoint[] = [];
    for (const { story, log } of vendors) {
      for (const write of writesOf(story, log, hoursAgo, time)) {
        await sendWrite(connection, write, { signer: log.owner, submitter });
      }
      const batch = batchOf(story, hoursAgo);
      if (batch) checkpoints.push(await log.grow(network, { ...batch, sealedAt: time }));
    }
    const { logs } = await submitter.submit(anchorCheckpointsCall(network, checkpoints));
    const [rejection] = rejectionsIn(network, logs);
    if (rejection) throw new RejectedError("CANNOT_SEED", `an example was rejected: ${rejection.reason}`);
  }
  await anvil.setTime(Math.max(now(), (await connection.head()).time));
  return vendors.map(({ log: { id, name } }) => ({ id, name }));
}

/** Leaves each round time to end before the present and within its own hour, so that every hour has one. */
function lastRoundAt(end: number): number {
  const time = end - 60_000;
  return time - Math.max(0, (time % HOUR) - 55 * 60_000);
}

/** What a vendor does in the registries in one hour. */
function* writesOf(story: Story, log: ExampleLog, hoursAgo: number, time: number): Generator<Write> {
  const { name } = story;
  const hashOf = (label: string): Hex => keccak256(stringToHex(`${name}, ${label}`));
  const rotation = (version: number, reason: string): Write =>
    rotateProfile(modelId(log.owner.address, name), {
      profileHash: hashOf(`profile ${version}`),
      parent: version > 1 ? hashOf(`profile ${version - 1}`) : undefined,
      modelHash: hashOf(`model ${version}`),
      alignmentTick: Math.floor(time / 1_000),
      expiryTick: Math.floor((time + 365 * 24 * HOUR) / 1_000),
      reason,
    });
  if (hoursAgo === HOURS) {
    yield openLog({ name, signer: log.signer.address });
    yield registerModel(name, { logId: log.id });
    yield rotation(1, "example: first release");
  }
  if (hoursAgo === story.rotatesProfile) yield rotation(2, "example: fine-tuned");
  if (hoursAgo === story.revokesSigner) {
    const stolen = addressKeyId(log.signer.address);
    log.signer = randomSigner();
    const successor = addressKeyId(log.signer.address);
    yield revokeKey(stolen, { reason: "compromised", compromisedAt: time - 3 * HOUR, successor });
    yield appointSigner(log.id, log.signer.address);
  }
}

/** An hour's traffic, with a daily rhythm and noise that is the same on every run. */
function batchOf(story: Story, hoursAgo: number): { records: number; pauses: number } | undefined {
  const rate = story.pauseRate(hoursAgo);
  if (rate === undefined) return undefined;
  const [a = 0, b = 0] = sha256(`${story.name}, hour ${hoursAgo}`);
  const rhythm = 1 + 0.35 * Math.cos((2 * Math.PI * hoursAgo) / 24);
  const records = Math.round(story.recordsPerHour * rhythm * (0.85 + (0.3 * a) / 255));
  return { records, pauses: Math.round(records * rate * (0.5 + b / 255)) };
}
