import { once } from "node:events";
import { createServer } from "node:http";
import { isIPv4, isIPv6, type AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { InputError, messageOf } from "../core/errors";

export interface ListenOptions {
  /** Default 127.0.0.1. */
  host?: string;
  /** Default 0: any free port. */
  port?: number;
}

export interface Listener {
  url: string;
  port: number;
  /** Stops accepting, and gives requests under way five seconds to finish. */
  close(): Promise<void>;
}

export function isLoopback(host: string): boolean {
  return ["localhost", "::1", "[::1]"].includes(host) || (isIPv4(host) && host.startsWith("127."));
}

/** Serves a Hono app over HTTP. */
export async function listen(
  app: { fetch: Parameters<typeof getRequestListener>[0] },
  { host = "127.0.0.1", port = 0 }: ListenOptions = {},
): Promise<Listener> {
  const handle = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const server = createServer({ requestTimeout: 30_000, headersTimeout: 10_000 }, (request, response) => {
    void handle(request, response);
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    throw new InputError("LISTEN_FAILED", `cannot listen on ${host} port ${port}: ${messageOf(cause)}`, {
      cause,
    });
  }
  const bound = (server.address() as AddressInfo).port;
  const close = async (): Promise<void> => {
    const idle = setInterval(() => server.closeIdleConnections(), 20);
    const deadline = setTimeout(() => server.closeAllConnections(), 5_000);
    await new Promise((resolve) => server.close(resolve));
    clearInterval(idle);
    clearTimeout(deadline);
  };
  return { url: `http://${isIPv6(host) ? `[${host}]` : host}:${bound}`, port: bound, close };
}
