import { isSignedBy } from "../../chain/checkpoints";
import type { Connection } from "../../chain/connection";
import { view, type Deployment } from "../../chain/contracts";
import { readKeyFile } from "../../chain/key-file";
import { chainLabel } from "../../chain/network";
import { sendCall } from "../../chain/send";
import { recoverSigner } from "../../chain/signature";
import { signedCall, typedDataOf, writeDigest, type WriteRequest } from "../../chain/signed-write";
import { parseTypedData } from "../../chain/typed-data";
import { bytesSchema } from "../../chain/values";
import { skipNonce } from "../../chain/write";
import type { Hex } from "../../core/checkpoint";
import { InputError, RejectedError } from "../../core/errors";
import { isObject } from "../../core/json-value";
import { conform } from "../../core/schema";
import { readJson, readText, sourceName } from "../../io/read-file";
import { note, report, type OutputOptions } from "../output";
import { actingAddress, connectTo, fieldLines, perform, reportSent, submitterFor, timeText } from "./acting";
import type { ActingOptions, SendingOptions } from "./acting-options";

interface Loaded {
  deployment: Deployment;
  request: WriteRequest;
}

export async function show(file: string, options: OutputOptions): Promise<void> {
  const loaded = await load(file);
  const { deployment, request } = loaded;
  const digest = writeDigest(deployment, request);
  report(options, { ...typedDataOf(deployment, request), digest }, ...describe(loaded));
}

export async function sign(file: string, options: OutputOptions & { key: string }): Promise<void> {
  const loaded = await load(file);
  const signer = await readKeyFile(options.key);
  requireAccount(loaded.request, signer.address);
  const signature = await signer.signHash(writeDigest(loaded.deployment, loaded.request));
  note(describe(loaded).join("\n"));
  report(options, { signature }, signature);
}

export async function submit(file: string, options: SendingOptions & { signature: string }): Promise<void> {
  const given = await readSignature(options.signature);
  const { connection, request } = await loadFor(file, options);
  const { network } = connection;
  const digest = writeDigest(network, request);
  // Some hardware wallets end with a v of 0 or 1. To a contract wallet those mean other things, so they stay.
  const mended = given.replace(/00$/, "1b").replace(/01$/, "1c") as Hex;
  const signature = (await recoverSigner(digest, mended)) === request.account ? mended : given;
  if (!(await isSignedBy(connection, request.account, digest, signature))) {
    throw new RejectedError(
      "INVALID_SIGNATURE",
      `the signature is not that of ${request.account} for this request`,
    );
  }
  const sent = await sendCall(
    connection,
    signedCall(network, request, signature),
    await submitterFor(connection, options),
  );
  reportSent(options, network, sent, {
    done: "Sent.",
    facts: { call: request.name, account: request.account },
  });
}

export async function cancel(file: string, options: ActingOptions): Promise<void> {
  const { connection, request } = await loadFor(file, options);
  const { contract, account, nonce } = request;
  requireAccount(request, await actingAddress(options));
  if ((await view(connection, contract, "nonces", [account, nonce >> 64n])) > nonce) {
    throw new RejectedError("INVALID_ACCOUNT_NONCE", "the request was sent or cancelled already");
  }
  await perform(connection, skipNonce(contract, nonce), options, {
    done: "Cancelled: the request can never be sent.",
  });
}

async function load(file: string): Promise<Loaded> {
  return parseTypedData(await readJson(file, { maxBytes: 65_536 }), sourceName(file));
}

async function loadFor(
  file: string,
  options: SendingOptions,
): Promise<{ connection: Connection; request: WriteRequest }> {
  const { deployment, request } = await load(file);
  const connection = await connectTo(options);
  const { chainId, contracts } = connection.network;
  const to = deployment.contracts[request.contract];
  if (chainId === deployment.chainId && contracts[request.contract] === to) return { connection, request };
  const message = `${sourceName(file)} is for ${to} on ${chainLabel(deployment)}, which the network does not name`;
  throw new InputError("BAD_REQUEST", message);
}

function requireAccount({ account }: WriteRequest, actor: Hex): void {
  if (account !== actor)
    throw new InputError("WRONG_KEY", `the request is for ${account}, but this key is ${actor}`);
}

async function readSignature(given: string): Promise<Hex> {
  const text = /^0x[0-9a-f]*$/i.test(given) ? given : await readText(given, { maxBytes: 65_536 });
  return conform(bytesSchema, text.trim(), "--signature");
}

function describe({ deployment, request }: Loaded): string[] {
  const { domain, primaryType, message } = typedDataOf(deployment, request);
  const fields = Object.entries(message).flatMap((field) =>
    isObject(field[1]) ? Object.entries(field[1]) : [field],
  );
  return [
    `${primaryType} on ${domain.name} ${domain.verifyingContract}, ${chainLabel(deployment)}`,
    ...fieldLines({
      ...Object.fromEntries(fields.map(([name, value]) => [name, String(value)])),
      deadline: timeText(request.deadline),
      digest: writeDigest(deployment, request),
    }),
  ];
}
