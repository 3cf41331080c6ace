/** Runs a measurement in a new process, in which every import of `src/` gets the built file in `dist/`. */
import { fork } from "node:child_process";
import { once } from "node:events";
import Module from "node:module";
import { join, sep } from "node:path";

const SOURCE = join(__dirname, "../../src") + sep;
export const BUILT = join(__dirname, "../../dist") + sep;

interface Reply {
  result?: object;
  error?: string;
}

/**
 * The async functions of a file in this folder, each of which runs in a process of its own. Arguments and results
 * travel as JSON.
 *
 * @example
 * const figures = await isolated<typeof import("./gas")>("gas").measureGas();
 */
export function isolated<Exports extends object>(file: string): Exports {
  return new Proxy({} as Exports, {
    get:
      (_, name: string) =>
      (...args: unknown[]) =>
        call(file, name, args),
  });
}

async function call(file: string, name: string, args: unknown[]): Promise<unknown> {
  const child = fork(__filename, [file, name, JSON.stringify(args)], {
    execArgv: ["--expose-gc", "--require", require.resolve("tsx/cjs")],
    // Standard output is kept for the report.
    stdio: ["ignore", process.stderr, "inherit", "ipc"],
  });
  let reply: Reply = {};
  child.on("message", (message: Reply) => (reply = message));
  const [code, signal] = (await once(child, "close")) as [number | null, string | null];
  if (reply.result) return reply.result;
  throw new Error(`${name} in ${file}.ts failed: ${reply.error ?? signal ?? `exit code ${code}`}`);
}

/** Node 20 has no public hook on `require`. */
function redirectToBuilt(): void {
  const loader = Module as unknown as { _resolveFilename: (...args: unknown[]) => string };
  const resolve = loader._resolveFilename;
  loader._resolveFilename = (...args) => {
    const path = resolve.apply(Module, args);
    return path.startsWith(SOURCE) ? BUILT + path.slice(SOURCE.length).replace(/\.ts$/, ".js") : path;
  };
}

async function answer([file, name = "", args = ""]: string[]): Promise<Reply> {
  // Exiting in order removes the temporary folders, which may hold gigabytes.
  process.on("SIGINT", () => process.exit(130));
  redirectToBuilt();
  const exported = require(`./${file}`) as Record<string, (...args: unknown[]) => Promise<object>>;
  const result = await exported[name]?.(...(JSON.parse(args) as unknown[]));
  const source = Object.keys(require.cache).find((path) => path.startsWith(SOURCE));
  if (source) throw new Error(`${source} ran in place of its built form`);
  return { result };
}

if (require.main === module) {
  void answer(process.argv.slice(2))
    .catch((error: unknown) => ({ error: String(error) }))
    .then((reply) => process.send?.(reply, () => process.exit()));
}
