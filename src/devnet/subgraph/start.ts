import { join } from "node:path";
import { Connection } from "../../chain/connection";
import type { Network } from "../../chain/network";
import { toHex } from "../../core/bytes";
import { canonicalJson } from "../../core/canonical";
import { InputError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { listen, type ListenOptions } from "../../io/listen";
import { lockFolder } from "../folder-lock";
import { BUILD_FOLDER, loadBuild, type Build } from "./build";
import { RpcSource } from "./chain-source";
import { Follower } from "./follower";
import { createServer } from "./graphql/server";
import { Indexer } from "./indexer";
import { Store } from "./store/store";

export interface SubgraphOptions extends ListenOptions {
  network: Network;
  /** A folder that keeps the index from one start to the next. By default it is kept in memory. */
  dir?: string;
  /** How often to ask for new blocks. Default 1 s. */
  pollMs?: number;
  /** Nodes to ask before those of the network file, such as a provider's URL with an API key in it. */
  rpcUrls?: string[];
  /** The folder of the compiled subgraph. By default, the one in this package. */
  build?: string;
  /** Hears of each new problem, such as a node that is down. The index is served all the while. */
  onProblem?: (message: string) => void;
}

export interface SubgraphStatus {
  /** The newest block that is indexed. */
  block?: number;
  /** Why indexing is held up, if it is. */
  problem?: string;
}

export interface Subgraph {
  /** Where to POST queries. */
  url: string;
  port: number;
  /**
   * Waits until all that was mined before the call is indexed, and `block` too if it is given. Resolves with
   * the newest indexed block. Throws `UnavailableError` if a mapping fails or `timeoutMs` passes.
   */
  indexed(block?: number, options?: { timeoutMs?: number }): Promise<number>;
  status(): SubgraphStatus;
  close(): Promise<void>;
}

/**
 * Indexes a network's contracts with the subgraph's compiled mappings, and serves the result in graph-node's
 * GraphQL dialect. It resolves once it listens, which may be before it has caught up.
 *
 * @example
 * const subgraph = await startSubgraph({ network, dir: "dev/subgraph" });
 * await subgraph.indexed();
 * await fetch(subgraph.url, { method: "POST", body: JSON.stringify({ query: "{ logs { id size } }" }) });
 */
export async function startSubgraph(options: SubgraphOptions): Promise<Subgraph> {
  const { network, dir, rpcUrls = [], pollMs = 1_000, onProblem = () => undefined } = options;
  if (network.rpcUrl === undefined && network.fallbackRpcUrls.length + rpcUrls.length === 0) {
    throw new InputError("BAD_NETWORK", "the subgraph needs an rpcUrl in the network file");
  }
  const build = await loadBuild(options.build ?? BUILD_FOLDER);
  const deployment = deploymentOf(build, network);
  const stop = new AbortController();
  const { signal } = stop;
  const undo: (() => unknown)[] = [];
  const close = async (): Promise<void> => {
    stop.abort();
    while (undo.length > 0) await undo.pop()?.();
  };
  try {
    const lock = dir === undefined ? undefined : await lockFolder(dir, "subgraph");
    undo.push(() => lock?.release());
    const store = new Store(dir === undefined ? ":memory:" : join(dir, "index.db"), build.model, deployment);
    undo.push(() => store.close());
    const source = new RpcSource(new Connection(network, { rpcUrls, signal }), build);
    const indexer = new Indexer(store, source, network.startBlock);
    const failed = (): boolean => indexer.failure !== undefined;
    const onFault = (error: Error): void => onProblem(`a query failed: ${error.message}`);
    const listener = await listen(createServer({ store, deployment, failed, onFault }), options);
    const follower = new Follower(indexer, store, { pollMs, signal, onProblem });
    undo.push(() => Promise.all([listener.close(), follower.ended]));
    return {
      url: listener.url,
      port: listener.port,
      indexed: (block = 0, { timeoutMs } = {}) => follower.indexed(block, timeoutMs),
      status: () => ({ block: store.block()?.number, problem: follower.problem }),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Names all that the index depends on, apart from the blocks, whose hashes the indexer checks. */
function deploymentOf({ digest }: Build, { chainId, contracts, startBlock }: Network): string {
  return `embedded-${toHex(sha256(canonicalJson({ digest, chainId, contracts, startBlock }))).slice(0, 32)}`;
}
