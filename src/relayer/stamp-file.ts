import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Network } from "../chain/network";
import { InputError, TmlError, UnavailableError } from "../core/errors";
import type { PooledProof } from "../core/proof";
import { refuseNewer } from "../core/version";
import { hashFile, readJson } from "../io/read-file";
import { writeJson } from "../io/write-file";
import { decodeOts, encodeOts } from "../ots/codec";
import { mergeTimestamps, type Timestamp } from "../ots/timestamp";
import { rootStatus, type RootStatus } from "./client/protocol";
import { RelayerClient } from "./client/relayer-client";

export interface StampOptions {
  network: Network;
  /** Where the proof goes. An earlier proof of the same file is added to; any other file is left alone. */
  out: string;
  /** Go on until the anchor is final and the timestamp complete. */
  wait?: boolean;
  /** Ends the wait. The proof so far is kept. */
  signal?: AbortSignal;
  /** Default: from `TML_RELAYER_KEY`. */
  apiKey?: string;
  onProgress?: (status: RootStatus) => void;
}

/** Whether the relayer has nothing more to add to a root's proof. */
export function isSettled({ anchor, timestamp }: RootStatus): boolean {
  return anchor === "final" && (timestamp === "complete" || timestamp === "off");
}

/**
 * Has a relayer pool a file's SHA-256, and writes the proof as far as it has come. Call it again to fetch
 * the rest. The proof shows that the file existed, and nothing about who made it.
 *
 * @example
 * const { anchor, timestamp } = await stampFile("report.pdf", { network, out: "report.proof.json", wait: true });
 */
export async function stampFile(path: string, options: StampOptions): Promise<RootStatus> {
  const { network, out, wait, signal, apiKey, onProgress } = options;
  if (!network.relayerUrl) throw new InputError("NO_RELAYER", "the network file names no relayerUrl");
  const root = await hashFile(path);
  const earlier = await earlierProof(out, root);

  const relayer = await RelayerClient.connect(network.relayerUrl, { apiKey, signal });
  const { chainId, roundMs } = await relayer.info();
  if (chainId !== network.chainId) {
    throw new InputError("WRONG_CHAIN", `the relayer serves chain ${chainId}, not ${network.chainId}`);
  }
  await relayer.submitRoots([root]);
  let written = "";
  for (let status = await relayer.root(root); ;) {
    const result = { ...status, proof: merge(root, status.proof, earlier) };
    if (JSON.stringify(result) !== written) {
      await writeJson(out, result.proof);
      written = JSON.stringify(result);
      onProgress?.(result);
    }
    if (!wait || isSettled(status) || signal?.aborted) return result;
    await sleep(Math.min(Math.max(roundMs, 100), 15_000), undefined, { signal }).catch(() => undefined);
    status = await relayer.root(root).catch((error: unknown) => {
      if (error instanceof UnavailableError) return result;
      throw error;
    });
  }
}

async function earlierProof(out: string, root: string): Promise<PooledProof | undefined> {
  if (!existsSync(out)) return undefined;
  const value = await readJson(out).catch((error: unknown) => {
    if (error instanceof TmlError && error.code === "FILE_ERROR") throw error;
  });
  refuseNewer(value, 1, out);
  const proof = rootStatus.shape.proof.safeParse(value).data;
  if (proof?.root === root) return proof;
  const content = proof ? "the proof of other content" : "something other than a pooled proof";
  throw new InputError("FILE_EXISTS", `${out}: holds ${content}; move it, or write the proof elsewhere`);
}

/** Keeps anchors on other chains, and every branch of both timestamps. */
function merge(root: string, fresh: PooledProof, earlier?: PooledProof): PooledProof {
  if (fresh.root !== root)
    throw new UnavailableError("BAD_REPLY", "the relayer sent the proof of another root");
  const others = earlier?.anchors.filter(
    (old) => !fresh.anchors.some(({ chainId }) => chainId === old.chainId),
  );
  const [first, ...rest] = [fresh.ots, earlier?.ots].flatMap((ots): Timestamp[] =>
    ots === undefined ? [] : [decodeOts(Buffer.from(ots, "base64")).timestamp],
  );
  const ots = first && encodeOts({ hash: "sha256", timestamp: mergeTimestamps(first, ...rest) });
  return {
    ...fresh,
    anchors: [...(others ?? []), ...fresh.anchors],
    ...(ots && { ots: Buffer.from(ots).toString("base64") }),
  };
}
