import { listen } from "../../src/io/listen";

export interface RpcRequest {
  method: string;
  params: any[];
}

/** Sends a request, as it came or changed, to the real node, and gives its result. */
export type Forward = (request?: RpcRequest) => Promise<any>;

/** Gives a request's result. It may throw `RpcFault` for a JSON-RPC error, or `HttpFault`. */
export type Fault = (request: RpcRequest, forward: Forward) => unknown;

export class RpcFault extends Error {
  constructor(
    message: string,
    readonly code = -32000,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

export class HttpFault extends Error {
  constructor(
    readonly status: number,
    body = "<html>upstream failure</html>",
  ) {
    super(body);
  }
}

export interface RpcProxy {
  url: string;
  /** Set it to inject a fault, and unset it to heal. */
  fault?: Fault;
  /** Set it to play a provider that takes no batches. */
  refuseBatches?: boolean;
  /** Every request so far. */
  requests: RpcRequest[];
  close(): Promise<void>;
}

/**
 * Waits until anvil, if it mines each transaction at once, has done so. It answers a send first and mines
 * afterwards, so a test's next step would otherwise race the block.
 */
async function automined(rpc: (method: string) => Promise<any>): Promise<void> {
  // Hardhat's node, which mines before it answers, lacks this method.
  const automining = () => rpc("anvil_getAutomine").catch(() => false);
  const deadline = Date.now() + 60_000;
  while ((await automining()) && Number((await rpc("txpool_status")).pending) > 0) {
    if (Date.now() > deadline) throw new Error("anvil does not mine what it holds");
  }
}

/**
 * A loopback proxy in front of a node. It answers a send once an automining node has mined it. It takes any
 * path, so that a URL can carry a make-believe API key.
 */
export async function startRpcProxy(target: string, fault?: Fault): Promise<RpcProxy> {
  let release!: () => void;
  const closing = new Promise<void>((resolve) => (release = resolve));
  const send = async (request: RpcRequest) => {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, ...request });
    const reply = await fetch(target, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    });
    const { result, error } = await reply.json();
    if (error) throw new RpcFault(error.message, error.code, error.data);
    return result;
  };
  const answer = async ({ id, method, params = [] }: any) => {
    const request = { method, params };
    const forward: Forward = async (changed = request) => {
      const result = await send(changed);
      if (changed.method === "eth_sendRawTransaction")
        await automined((asked) => send({ method: asked, params: [] }));
      return result;
    };
    proxy.requests.push(request);
    try {
      return { jsonrpc: "2.0", id, result: await (proxy.fault ? proxy.fault(request, forward) : forward()) };
    } catch (error) {
      if (!(error instanceof RpcFault)) throw error;
      return { jsonrpc: "2.0", id, error: { code: error.code, message: error.message, data: error.data } };
    }
  };
  const exchange = async (body: any) => {
    if (!Array.isArray(body)) return answer(body);
    if (proxy.refuseBatches)
      return { jsonrpc: "2.0", id: null, error: { code: -32600, message: "no batches" } };
    const replies = [];
    for (const item of body) replies.push(await answer(item));
    return replies;
  };
  const listener = await listen({
    fetch: async (request) => {
      try {
        return Response.json((await Promise.race([request.json().then(exchange), closing])) ?? null);
      } catch (error) {
        return new Response((error as Error).message, {
          status: error instanceof HttpFault ? error.status : 502,
        });
      }
    },
  });
  const proxy: RpcProxy = {
    url: listener.url,
    fault,
    requests: [],
    close: () => (release(), listener.close()),
  };
  return proxy;
}

/** A provider that is down. */
export const outage: Fault = () => {
  throw new HttpFault(502);
};

/** A provider that never answers. */
export const hang: Fault = () => new Promise(() => undefined);

/** Applies `fault` to one method, and passes the others on. */
export function only(method: string, fault: Fault): Fault {
  return (request, forward) => (request.method === method ? fault(request, forward) : forward());
}

/** A provider that refuses event queries over more than `blocks` blocks. */
export function capRange(
  blocks: number,
  refusal: Error = new RpcFault("block range is too wide", -32005),
): Fault {
  return only("eth_getLogs", ({ params: [{ fromBlock, toBlock }] }, forward) => {
    if (Number(toBlock) - Number(fromBlock) + 1 > blocks) throw refusal;
    return forward();
  });
}

/** A node stuck at block `head`. As geth did, it answers an event query past that with no error. */
export function lagAt(head: number): Fault {
  const tag = `0x${head.toString(16)}`;
  const past = (block: string) => Number(block) > head;
  const pin = (block?: string) => (block?.startsWith("0x") ? block : tag);
  return async ({ method, params }, forward) => {
    switch (method) {
      case "eth_blockNumber":
        return tag;
      case "eth_getBlockByNumber":
        return past(params[0]) ? null : forward({ method, params: [pin(params[0]), params[1]] });
      case "eth_call":
      case "eth_getCode":
      case "eth_getBalance":
      case "eth_getTransactionCount":
        if (past(params[1])) throw new RpcFault("header not found");
        return forward({ method, params: [params[0], pin(params[1])] });
      case "eth_getTransactionReceipt": {
        const receipt = await forward();
        return receipt && past(receipt.blockNumber) ? null : receipt;
      }
      case "eth_getLogs": {
        const { blockHash } = params[0];
        const block =
          blockHash && (await forward({ method: "eth_getBlockByHash", params: [blockHash, false] }));
        if (block && past(block.number)) throw new RpcFault("unknown block");
        return (await forward()).filter((log: any) => !past(log.blockNumber));
      }
      default:
        return forward();
    }
  };
}
