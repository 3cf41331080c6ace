import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { request } from "../../src/io/request";
import { spawnRelayer, type RelayerProcess } from "../../test/support/relayer-process";

/** A `tml relayer` process that is started again whenever it ends, as an operator's supervisor would. */
export class Replica {
  readonly url: string;
  /** Ends that were neither a kill nor a start while the database was down. */
  readonly crashes: string[] = [];
  readonly #done: Promise<void>;
  #running?: ReturnType<typeof spawnRelayer>;
  #closed = false;

  constructor(settings: RelayerProcess, logFile: string) {
    this.url = `http://127.0.0.1:${settings.port}`;
    this.#done = this.#supervise(settings, logFile);
  }

  /** Whether it answers, and if so whether it is the sender. */
  async role(): Promise<"sender" | "standby" | "down"> {
    const reply = await request(`${this.url}/metrics`).catch(() => undefined);
    if (!reply) return "down";
    return /^tml_relayer_leader 1/m.test(Buffer.from(reply.body).toString()) ? "sender" : "standby";
  }

  async kill(): Promise<void> {
    await this.#running?.stop("SIGKILL");
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.kill();
    await this.#done;
  }

  async #supervise(settings: RelayerProcess, logFile: string): Promise<void> {
    while (!this.#closed) {
      this.#running = spawnRelayer(settings);
      const { code, stderr } = await this.#running.done;
      appendFileSync(logFile, stderr);
      const expected = code === null || (code === 3 && !stderr.includes('"listening"'));
      if (!expected) this.crashes.push(`a replica ended with ${code}: ${stderr.slice(-300)}`);
      await sleep(200);
    }
  }
}
