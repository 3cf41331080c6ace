import "@nomicfoundation/hardhat-toolbox";
import { id } from "ethers";
import { TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD } from "hardhat/builtin-tasks/task-names";
import { subtask, vars, type HardhatUserConfig } from "hardhat/config";
import type { NetworksUserConfig, SolcBuild } from "hardhat/types";
import { version } from "solc/package.json";

// The compiler comes from the pinned npm package, so nothing is downloaded at build time.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async (): Promise<SolcBuild> => {
  const solc = require("solc") as { version(): string };
  return {
    compilerPath: require.resolve("solc/soljson.js"),
    isSolcJs: true,
    version,
    longVersion: solc.version().replace(".Emscripten.clang", ""),
  };
});

/** A setting from the environment, or else from `npx hardhat vars set NAME`. */
function setting(name: string): string | undefined {
  return process.env[name] || (vars.has(name) ? vars.get(name) : undefined);
}

const PUBLIC_CHAINS = {
  base: { chainId: 8453, url: "https://mainnet.base.org" },
  baseSepolia: { chainId: 84532, url: "https://sepolia.base.org" },
  optimism: { chainId: 10, url: "https://mainnet.optimism.io" },
  optimismSepolia: { chainId: 11155420, url: "https://sepolia.optimism.io" },
  arbitrum: { chainId: 42161, url: "https://arb1.arbitrum.io/rpc" },
  arbitrumSepolia: { chainId: 421614, url: "https://sepolia-rollup.arbitrum.io/rpc" },
  polygon: { chainId: 137, url: "https://polygon.drpc.org" },
  polygonAmoy: { chainId: 80002, url: "https://polygon-amoy.drpc.org" },
};

// Hardhat compares each chain id with the node's, so a wrong TML_RPC_URL cannot deploy to another chain.
const deployerKey = setting("TML_DEPLOYER_KEY");
const networks: NetworksUserConfig = Object.fromEntries(
  Object.entries(PUBLIC_CHAINS).map(([name, { chainId, url }]) => [
    name,
    { chainId, url: setting("TML_RPC_URL") ?? url, accounts: deployerKey ? [deployerKey] : [] },
  ]),
);

const config: HardhatUserConfig = {
  solidity: {
    version,
    // Without viaIR: its dispatcher costs a direct anchor more gas.
    settings: {
      evmVersion: "cancun",
      optimizer: { enabled: true, runs: 10_000 },
      // With no hash of the sources in the bytecode, an edited comment does not move the CREATE2 addresses.
      metadata: { bytecodeHash: "none" },
    },
  },
  networks: {
    ...networks,
    // Under Osaka, Hardhat's gas estimate tries three times the gas used, and so trips over the cap on a
    // transaction's gas when it deploys the anchor. A test checks the real figure against that cap.
    hardhat: { hardfork: "prague" },
  },
  ignition: { strategyConfig: { create2: { salt: id("tml-anchor") } } },
  etherscan: {
    apiKey: setting("ETHERSCAN_API_KEY") ?? "",
    // The plugin knows the other seven.
    customChains: [
      {
        network: "optimismSepolia",
        chainId: PUBLIC_CHAINS.optimismSepolia.chainId,
        urls: {
          apiURL: "https://api.etherscan.io/v2/api",
          browserURL: "https://sepolia-optimism.etherscan.io",
        },
      },
    ],
  },
  paths: { tests: "test/contracts" },
  gasReporter: { enabled: process.env.REPORT_GAS === "1", offline: true },
  mocha: { timeout: 300_000, forbidOnly: true },
};

export default config;
