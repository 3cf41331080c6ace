import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";

const MAIN = join(__dirname, "../../dist/cli/main.js");

interface Options {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
}

/** Starts the built `tml`. `done` gives its exit code and output; `printed` waits for a pattern in either stream. */
export function startTml(args: string[], { input, env, cwd }: Options = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (output.stderr += text));
  child.stdin.on("error", () => undefined).end(input);
  const done = once(child, "close").then(([code]) => ({
    code: code as number | null,
    ...output,
    json: () => JSON.parse(output.stdout),
  }));
  const printed = (pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(output.stdout + output.stderr);
        if (match) resolve(match);
      };
      child.stdout.on("data", look);
      child.stderr.on("data", look);
      look();
      void done.then(() => reject(new Error(`tml ended before printing ${pattern}:\n${output.stderr}`)));
    });
  const stop = (signal: NodeJS.Signals = "SIGTERM") => (child.kill(signal), done);
  return { child, done, printed, stop };
}

/** Runs the built `tml` to its end. */
export function tml(args: string[], options?: Options) {
  return startTml(args, options).done;
}
