import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { privateKeySigner, type Signer } from "../chain/signer";
import type { Hex } from "../core/checkpoint";
import { InputError, UnavailableError } from "../core/errors";
import type { Lock } from "../io/file-lock";
import { request } from "../io/request";
import { lockFolder } from "./folder-lock";

export interface AnvilOptions {
  /** Default 0: any free port. */
  port?: number;
  /** A folder that keeps the chain, with its blocks, logs and receipts, from one start to the next. */
  dir?: string;
  /** Default 31337. */
  chainId?: number;
  /** Where the clock of a new chain starts, in milliseconds. A chain resumed from `dir` ignores it. */
  startTime?: number;
  /** Mine on this interval. By default each transaction is mined at once, and an idle chain mines nothing. */
  blockTimeSeconds?: number;
}

export interface Anvil {
  url: string;
  port: number;
  chainId: number;
  /** An account with ether. Its key is known to the whole world. */
  funded: Signer;
  /** Calls any JSON-RPC method, such as `anvil_reorg`. */
  rpc<T = unknown>(method: string, ...params: unknown[]): Promise<T>;
  /** Sets an account's balance, by default to 1,000 ether. */
  fund(address: Hex, wei?: bigint): Promise<void>;
  mine(blocks?: number): Promise<void>;
  /** Moves the clock to `time`, in milliseconds, from where it runs on. It mines no block. */
  setTime(time: number): Promise<void>;
  /** Resolves when the node has ended, for whatever reason. */
  ended: Promise<void>;
  /** Saves the chain and ends the node. */
  close(): Promise<void>;
}

/** The first account of the mnemonic that development nodes share. */
export const FUNDED_KEY: Hex = "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80";

/**
 * Runs between us and anvil. Its input is a pipe that closes when we end, even by SIGKILL, and it then stops
 * anvil in order, so that the chain is saved and no node is left behind.
 */
const SUPERVISOR = `
const [binary, ...args] = process.argv.slice(1);
const node = require("node:child_process").spawn(binary, args, { stdio: ["ignore", "pipe", "inherit"] });
const stop = () => { node.kill(); setTimeout(() => node.kill("SIGKILL"), 60000); };
process.stdout.on("error", () => {});
node.stdout.on("data", (text) => process.stdout.write(text));
node.on("exit", (code) => process.exit(code ?? 1));
process.stdin.on("close", stop).resume();
process.on("SIGTERM", stop).on("SIGINT", stop);`;

/**
 * Starts a local EVM test chain on loopback.
 *
 * @example
 * const anvil = await startAnvil({ dir: "dev/chain" });
 * await anvil.close();
 */
export async function startAnvil(options: AnvilOptions = {}): Promise<Anvil> {
  const args = ["-e", SUPERVISOR, "--", anvilBinary()];
  const lock = options.dir === undefined ? undefined : await lockChain(options.dir);
  const resumed = options.dir !== undefined && existsSync(statePath(options.dir));
  const startTime = resumed ? undefined : options.startTime;
  // The supervisor inherits the lock, and so holds it until the chain is saved. It has a process group of its
  // own, so that Ctrl-C leaves the node up while those who use it shut down.
  const child = spawn(process.execPath, [...args, ...anvilArguments({ ...options, startTime })], {
    stdio: ["pipe", "pipe", "pipe", lock?.fd ?? "ignore"],
    env: { ...process.env, NODE_OPTIONS: "", NO_COLOR: "1" },
    detached: true,
    windowsHide: true,
  });
  const ended = once(child, "close").then(() => undefined);
  lock?.release();
  const port = await listeningPort(child, ended);
  const anvil = control(port, options.chainId ?? 31337, child, ended);
  if (resumed) await resumeClock(anvil);
  return anvil;
}

function anvilBinary(): string {
  const name = `@foundry-rs/anvil-${process.platform}-${process.arch === "x64" ? "amd64" : process.arch}`;
  try {
    return require.resolve(`${name}/bin/anvil${process.platform === "win32" ? ".exe" : ""}`);
  } catch (cause) {
    const message = `the local chain needs the package ${name}; install again with optional dependencies`;
    throw new UnavailableError("ANVIL_MISSING", message, { cause });
  }
}

function statePath(dir: string): string {
  return resolve(dir, "state.json");
}

function anvilArguments({
  port = 0,
  chainId = 31337,
  dir,
  startTime,
  blockTimeSeconds,
}: AnvilOptions): string[] {
  const settings = {
    host: "127.0.0.1",
    port,
    "chain-id": chainId,
    // Recent states stay in memory, for reorgs. Without a limit, anvil spills old ones into the home folder.
    "prune-history": 256,
    "block-time": blockTimeSeconds,
    timestamp: startTime === undefined ? undefined : Math.floor(startTime / 1_000),
    ...(dir !== undefined && { state: statePath(dir), "state-interval": 10 }),
  };
  return Object.entries(settings).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}=${value}`,
  );
}

/** Waits a little for the lock, since the node of a parent that was just killed may still be saving. */
async function lockChain(dir: string): Promise<Lock> {
  for (let tries = 1; ; tries++) {
    try {
      return await lockFolder(dir, "local chain");
    } catch (error) {
      if (!(error instanceof InputError) || error.code !== "FOLDER_IN_USE" || tries === 50) throw error;
      await sleep(100);
    }
  }
}

function listeningPort({ stdout, stderr }: ChildProcess, ended: Promise<void>): Promise<number> {
  return new Promise((found, reject) => {
    let [banner, complaint] = ["", ""];
    const read = (text: string): void => {
      const port = /Listening on 127\.0\.0\.1:(\d+)\s/.exec((banner += text))?.[1];
      if (port === undefined) return;
      stdout?.off("data", read).resume();
      found(Number(port));
    };
    stdout?.setEncoding("utf8").on("data", read);
    stderr?.setEncoding("utf8").on("data", (text: string) => (complaint = (complaint + text).slice(0, 500)));
    ended.then(() => {
      const code = /in use/i.test(complaint) ? "LISTEN_FAILED" : "ANVIL_FAILED";
      reject(new InputError(code, `the local chain did not start: ${complaint.trim().split("\n")[0]}`));
    }, reject);
  });
}

function control(port: number, chainId: number, child: ChildProcess, ended: Promise<void>): Anvil {
  const url = `http://127.0.0.1:${port}`;
  const rpc = async <T>(method: string, ...params: unknown[]): Promise<T> => {
    const reply = await request(url, { json: { jsonrpc: "2.0", id: 1, method, params }, timeoutMs: 60_000 });
    const { result, error } = reply.json() as { result: T; error?: { message: string } };
    if (error) throw new UnavailableError("ANVIL_FAILED", `${method}: ${error.message}`);
    return result;
  };
  return {
    url,
    port,
    chainId,
    funded: privateKeySigner(FUNDED_KEY),
    rpc,
    fund: (address, wei = 10n ** 21n) => rpc("anvil_setBalance", address, `0x${wei.toString(16)}`),
    mine: (blocks = 1) => rpc("anvil_mine", blocks),
    setTime: (time) => rpc("evm_setTime", Math.floor(time / 1_000)),
    ended,
    close: () => {
      child.stdin?.destroy();
      return ended;
    },
  };
}

/** Sets a resumed chain's clock to the present, but never back before its newest block. */
async function resumeClock(anvil: Anvil): Promise<void> {
  const { timestamp } = await anvil.rpc<{ timestamp: Hex }>("eth_getBlockByNumber", "latest", false);
  await anvil.setTime(Math.max(Date.now(), Number(timestamp) * 1_000));
}
