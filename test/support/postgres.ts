import { execFile, execFileSync, spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Client } from "pg";

/** The folder of PostgreSQL's server programs: on PATH, or where Debian puts them. */
export function postgresPrograms() {
  const debian = "/usr/lib/postgresql";
  const versions = existsSync(debian) ? readdirSync(debian).sort().reverse() : [];
  const folders = [
    ...versions.map((version) => join(debian, version, "bin")),
    ...(process.env.PATH ?? "").split(delimiter),
  ];
  return folders.find((folder) => existsSync(join(folder, "initdb")));
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** The server refuses to run as root, so root runs it as the user that its package made. */
function serverUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

/**
 * A throw-away PostgreSQL server on a free loopback port. With `fsync`, a start after a crash first flushes every
 * file of every database, which takes a second for each. Without it, a crash of the server still loses nothing.
 */
export async function startPostgres({ fsync = true } = {}) {
  const programs = postgresPrograms();
  if (!programs)
    throw new Error("PostgreSQL's server is not installed; on Debian: apt-get install postgresql");
  const data = mkdtempSync(join(tmpdir(), "tml-postgres-"));
  const user = serverUser();
  if (user) chownSync(data, user.uid, user.gid);
  const options = { ...user, cwd: data };
  const init = ["-D", data, "-U", "tml", "--auth=trust", "--no-sync", "--no-locale", "-E", "UTF8"];
  await promisify(execFile)(join(programs, "initdb"), init, options);
  const port = await freePort();
  const urlOf = (database: string) => `postgres://tml@127.0.0.1:${port}/${database}`;
  let server: ChildProcess | undefined;
  let databases = 0;

  async function query(text: string) {
    const client = new Client({ connectionString: urlOf("postgres"), connectionTimeoutMillis: 10_000 }).on(
      "error",
      () => undefined,
    );
    await client.connect();
    return client.query(text).finally(() => client.end());
  }

  async function start() {
    const settings = [
      "listen_addresses=127.0.0.1",
      "unix_socket_directories=",
      "shared_buffers=32MB",
      `fsync=${fsync}`,
    ];
    const args = ["-D", data, "-p", String(port), ...settings.flatMap((setting) => ["-c", setting])];
    const child = (server = spawn(join(programs as string, "postgres"), args, {
      ...options,
      stdio: "ignore",
    }));
    while (!(await query("select 1").catch(() => false))) {
      const end = child.exitCode ?? child.signalCode;
      if (end !== null) throw new Error(`PostgreSQL ended with ${end} as it started`);
      await sleep(50);
    }
  }

  /** SIGQUIT ends the server with no checkpoint, so the next start recovers as after a crash. */
  async function crash() {
    if (server?.kill("SIGQUIT")) await once(server, "exit");
  }

  const kill = () => server?.kill("SIGQUIT");
  process.on("exit", kill);
  await start();
  return {
    start,
    crash,
    query,
    /** The URL of a new, empty database. */
    async createDatabase() {
      const name = `relayer_${++databases}`;
      await query(`create database ${name}`);
      return urlOf(name);
    },
    async close() {
      await crash();
      process.off("exit", kill);
      rmSync(data, { recursive: true, force: true });
    },
  };
}
