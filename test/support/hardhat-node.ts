import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { FundedAccount } from "../../src/chain/account";
import { Connection } from "../../src/chain/connection";
import { contractAddresses, deployContracts } from "../../src/chain/deploy";
import { parseNetwork } from "../../src/chain/network";
import { sendWrite } from "../../src/chain/send";
import { privateKeySigner, randomSigner, type Signer } from "../../src/chain/signer";
import type { Write } from "../../src/chain/write";
import type { Hex } from "../../src/core/checkpoint";
import { FUNDED_KEY } from "../../src/devnet/anvil";

/** Hardhat's node with the contracts on it. Unlike anvil, it holds replacements to the 10% rule of real nodes. */
export async function startHardhatChain() {
  const cli = require.resolve("hardhat/internal/cli/cli.js");
  const config = join(__dirname, "hardhat-node.config.cjs");
  const args = [cli, "--config", config, "node", "--hostname", "127.0.0.1", "--port", "0"];
  const child = spawn(process.execPath, args, {
    cwd: join(__dirname, "../.."),
    stdio: ["ignore", "pipe", "inherit"],
  });
  const ended = once(child, "exit");
  const close = async () => {
    child.kill();
    await ended;
  };
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      const found = /http:\/\/127\.0\.0\.1:\d+/.exec(text);
      if (found) resolve(found[0]);
    });
    void ended.then(() => reject(new Error("Hardhat's node did not start")));
  });
  const bare = new Connection(parseNetwork({ chainId: 31337, rpcUrl: url, contracts: contractAddresses() }));
  const payer = new FundedAccount(bare, privateKeySigner(FUNDED_KEY));
  const { network } = await deployContracts(bare, payer).catch(async (error) => {
    await close();
    throw error;
  });
  const rpc = <T = unknown>(method: string, ...params: unknown[]) => bare.request<T>(method, ...params);
  const fund = (address: Hex, wei = 10n ** 21n) =>
    rpc<void>("hardhat_setBalance", address, `0x${wei.toString(16)}`);
  return {
    network,
    node: { url, rpc, fund },
    close,
    send: (signer: Signer, write: Write) => sendWrite(bare, write, { signer, submitter: payer }),
    async newAccount() {
      const signer = randomSigner();
      await fund(signer.address);
      return signer;
    },
  };
}
