import { Connection } from "../../chain/connection";
import { modelId, ownerOf } from "../../chain/ids";
import { readKeyFile } from "../../chain/key-file";
import { registerModel, rotateProfile, type Profile } from "../../chain/profiles";
import { sendWrite } from "../../chain/send";
import type { Write } from "../../chain/write";
import { toHex } from "../../core/bytes";
import type { Hex } from "../../core/checkpoint";
import { sha256 } from "../../core/sha256";
import { request } from "../../io/request";
import { anchorLedger } from "../../lantern/anchor";
import { Keyring } from "../../lantern/keyring";
import { proveEntry } from "../../lantern/prove";
import { revokeKey } from "../../lantern/revoke";
import { rotateKey } from "../../lantern/rotate";
import { RelayerClient } from "../../relayer/client/relayer-client";
import { verifyProof } from "../../verify/verify-proof";
import { sendToContract, signNextBatch } from "./cheating";
import { insist, short, type DemoStep, type Story } from "./story";

const YEAR_S = 365 * 86_400;

export async function revokeSigner({ stack, vendors: [, vendor], signal }: Story): Promise<DemoStep> {
  const stolen = await signNextBatch(stack, vendor);
  await revokeKey(vendor.dir, { reason: "compromised" });
  const outcome = await sendToContract(stack, stolen);
  insist(outcome === "revoked", "the contract to refuse the revoked key", outcome);
  await rotateKey(vendor.dir);
  const { anchoredSize } = await anchorLedger(vendor.dir, { until: "anchored", signal });
  const old = await verifyProof((await proveEntry(vendor.dir, { sequenceId: 1 })).proof, stack);
  insist(old.status === "verified" && old.warnings.length > 0, "an old record to verify with a warning", old);
  return {
    title: `The signing key of ${vendor.model} is stolen, and its owner revokes it`,
    lines: [
      `REFUSED by the contract (${outcome}): a checkpoint signed with the revoked key.`,
      `The owner rotates to a new key, and the log goes on, to ${anchoredSize} entries.`,
      "Its earlier decisions stay VERIFIED, with a warning: a vendor cannot disown evidence.",
    ],
  };
}

/** Registers the third vendor's model with its first profile, before it decides anything. */
export async function registerProfile(story: Story): Promise<void> {
  const { model, logId } = story.vendors[2];
  await sendAsOwner(story, registerModel(model, { logId }));
  await sendAsOwner(story, rotateProfile(modelId(ownerOf(logId), model), profileOf(1)));
}

export async function replaceProfile(story: Story): Promise<DemoStep> {
  const { model, logId, dir } = story.vendors[2];
  const [first, second] = [profileOf(1), profileOf(2)];
  await sendAsOwner(story, rotateProfile(modelId(ownerOf(logId), model), second));
  const old = await verifyProof((await proveEntry(dir, { sequenceId: 1 })).proof, story.stack);
  insist(
    old.model?.profile?.profileHash === first.profileHash,
    "an old record to name the first profile",
    old,
  );
  return {
    title: `The vendor of ${model} fine-tunes it, and rotates its profile`,
    lines: [
      `The registry now has profile ${short(second.profileHash)} in place of ${short(first.profileHash)}`,
      `An earlier decision still names the profile of its day, ${short(first.profileHash)}`,
    ],
  };
}

const QUERY = "{ logs(orderBy: name) { name records pauses litCount } }";

export async function querySubgraph({ stack, vendors }: Story): Promise<DemoStep> {
  await stack.subgraph.indexed();
  const answer = (await request(stack.subgraph.url, { json: { query: QUERY } })).json();
  const { data } = answer as {
    data?: { logs: Record<"name" | "records" | "pauses" | "litCount", string>[] };
  };
  insist(data?.logs.length === vendors.length, "the subgraph to list each log", answer);
  const rows = data.logs.map(
    (log) => `${log.name}: records ${log.records}, pauses ${log.pauses}, LIT anchors ${log.litCount}`,
  );
  return { title: "A watchdog asks the subgraph who pauses", lines: [QUERY, ...rows] };
}

function profileOf(version: number): Profile {
  const hash = (what: string, of = version): Hex => `0x${toHex(sha256(`example ${what} ${of}`))}`;
  const now = Math.floor(Date.now() / 1_000);
  return {
    profileHash: hash("profile"),
    parent: version > 1 ? hash("profile", version - 1) : undefined,
    modelHash: hash("weights"),
    schemaHash: hash("rules"),
    alignmentTick: now,
    expiryTick: now + YEAR_S,
    reason: version > 1 ? "fine_tune" : "initial",
  };
}

async function sendAsOwner({ stack, vendors }: Story, write: Write): Promise<void> {
  const signer = await readKeyFile(new Keyring(vendors[2].dir).path("owner"));
  await sendWrite(new Connection(stack.network), write, {
    signer,
    submitter: new RelayerClient(stack.relayer.url),
  });
}
