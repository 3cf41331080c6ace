/** The project's Hardhat settings, aimed at a test's own node and folder. */
import { join } from "node:path";
import config from "../../hardhat.config";

export default {
  ...config,
  networks: { test: { url: process.env.TEST_RPC_URL } },
  paths: { root: join(__dirname, "../.."), ignition: process.env.TEST_IGNITION_FOLDER },
};
