import { startTml } from "./cli";

export interface RelayerProcess {
  /** The path of the network file. */
  network: string;
  /** A folder, or a PostgreSQL URL. */
  database: string;
  privateKey: string;
  port: number;
  args?: string[];
}

/** Starts the built `tml relayer` on loopback, with none of a real relayer's settings that our environment holds. */
export function spawnRelayer({ network, database, privateKey, port, args = [] }: RelayerProcess) {
  const inherited = Object.keys(process.env).filter((name) => name.startsWith("TML_"));
  const env = {
    ...(Object.fromEntries(inherited.map((name) => [name, undefined])) as object),
    TML_RELAYER_PRIVATE_KEY: privateKey,
    [database.includes("://") ? "TML_RELAYER_DATABASE" : "TML_RELAYER_DIR"]: database,
  };
  return startTml(["relayer", "--network", network, "--port", String(port), ...args], { env });
}
