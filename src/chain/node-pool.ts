import { UnavailableError } from "../core/errors";
import { chainIdOf, RpcError, RpcNode, type RpcOptions } from "./rpc-node";

/** How long a node that failed is asked last. */
const REST_MS = 30_000;
/** How long a poll waits for slower nodes, once one has answered. */
const GRACE_MS = 1_000;

interface Member {
  node: RpcNode;
  chainChecked: boolean;
  restsUntil: number;
}

/** The nodes of one chain. None is used before it has shown the right chain id. */
export class NodePool {
  readonly #members: Member[];

  constructor(
    urls: string[],
    private readonly chainId: number,
    private readonly options: RpcOptions & { now: () => number },
  ) {
    this.#members = urls.map((url) => ({
      node: new RpcNode(url, options),
      chainChecked: false,
      restsUntil: 0,
    }));
  }

  /** Runs `work` on one node after another, for as long as it throws `UnavailableError`. */
  async first<T>(work: (node: RpcNode) => Promise<T>): Promise<T> {
    const failures: UnavailableError[] = [];
    for (const member of this.#members.toSorted((a, b) => Number(this.#rests(a)) - Number(this.#rests(b)))) {
      try {
        return await this.#use(member, work);
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
        failures.push(error);
      }
    }
    throw summary(failures);
  }

  /** Runs `work` on all nodes at once, and gives the answers that come in good time: at least one. */
  async poll<T>(work: (node: RpcNode, signal: AbortSignal) => Promise<T>): Promise<T[]> {
    const late = new AbortController();
    const cancel = (): void => late.abort();
    const answers: T[] = [];
    const failures: UnavailableError[] = [];
    let timer: ReturnType<typeof setTimeout> | undefined;
    const ask = async (member: Member): Promise<void> => {
      try {
        answers.push(await this.#use(member, (node) => work(node, late.signal), late.signal));
        timer ??= setTimeout(cancel, GRACE_MS);
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
        failures.push(error);
      }
    };
    const resting = this.#members.filter((member) => this.#rests(member));
    this.options.signal?.addEventListener("abort", cancel);
    if (this.options.signal?.aborted) cancel();
    try {
      await Promise.all(this.#members.filter((member) => !resting.includes(member)).map(ask));
      if (answers.length === 0) await Promise.all(resting.map(ask));
    } finally {
      clearTimeout(timer);
      this.options.signal?.removeEventListener("abort", cancel);
    }
    if (answers.length === 0) throw summary(failures);
    return answers;
  }

  #rests({ restsUntil }: Member): boolean {
    return restsUntil > this.options.now();
  }

  async #use<T>(member: Member, work: (node: RpcNode) => Promise<T>, signal?: AbortSignal): Promise<T> {
    try {
      if (!member.chainChecked) await this.#checkChain(member.node, signal);
      member.chainChecked = true;
      const result = await work(member.node);
      member.restsUntil = 0;
      return result;
    } catch (error) {
      if (error instanceof UnavailableError && !(error instanceof RpcError)) {
        // What comes back at this URL may be another node.
        member.chainChecked = false;
        member.restsUntil = this.options.now() + REST_MS;
      }
      throw error;
    }
  }

  async #checkChain(node: RpcNode, signal?: AbortSignal): Promise<void> {
    const found = await chainIdOf(node, signal);
    if (found === this.chainId) return;
    const message = `${node.origin} serves chain ${found}, but the network is chain ${this.chainId}`;
    throw new UnavailableError("WRONG_CHAIN", message);
  }
}

/** A node's refusal says more than another's silence, so it is what the caller sees. */
function summary(failures: UnavailableError[]): UnavailableError {
  const [first] = failures;
  if (!first) return new UnavailableError("NOT_CONFIGURED", "the network file names no rpcUrl");
  const refusal = failures.find((failure) => failure instanceof RpcError);
  return refusal ?? new UnavailableError(first.code, failures.map(({ message }) => message).join("; "));
}
