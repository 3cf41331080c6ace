import { InputError } from "../core/errors";
import { isObject } from "../core/json-value";
import { request } from "../io/request";
import { readSecret } from "../io/secret";
import type { BitcoinNetwork, HeaderSource } from "./header";
import { remoteSource, sourceFault } from "./remote-source";

/** Holds `user:password`. Core's cookie file has the same form, so the `_FILE` variant can name it. */
const AUTH = "TML_BITCOIN_RPC_AUTH";
const RPC_INVALID_PARAMETER = -8;

/** Headers from Bitcoin Core's JSON-RPC. A pruned node will do. */
export function bitcoinCoreSource(
  url: string,
  network: BitcoinNetwork,
  env?: NodeJS.ProcessEnv,
): HeaderSource {
  const call = async (method: string, ...params: unknown[]): Promise<unknown> => {
    // Read for each call, because Core writes a new cookie when it starts and removes it when it stops.
    const login = await readSecret(AUTH, env).catch((error: unknown) => {
      if (!(error instanceof InputError) || error.code !== "FILE_MISSING") throw error;
      throw sourceFault(url, `the file that ${AUTH}_FILE names is missing; is the node running?`);
    });
    const reply = await request(url, {
      json: { jsonrpc: "1.0", id: "tml", method, params },
      headers: login ? { authorization: `Basic ${Buffer.from(login).toString("base64")}` } : {},
      maxBytes: 65_536,
    });
    if (reply.status === 401) {
      const advice = `set ${AUTH} to user:password, or ${AUTH}_FILE to the node's .cookie file`;
      throw sourceFault(url, `refused the login; ${advice}`);
    }
    // Under JSON-RPC 1.0, an error comes with status 500 and a JSON body.
    const answer = reply.json();
    if (!isObject(answer)) throw sourceFault(url, "does not speak JSON-RPC");
    if (reply.ok && !answer.error) return answer.result ?? null;
    const code = isObject(answer.error) ? Number(answer.error.code) : reply.status;
    if (method === "getblockhash" && code === RPC_INVALID_PARAMETER) return undefined;
    throw sourceFault(url, `${method} failed with code ${code}`);
  };
  return remoteSource(url, network, {
    idAt: (height) => call("getblockhash", height),
    headerOf: (id) => call("getblockheader", id, false),
  });
}
