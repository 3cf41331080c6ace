import { setTimeout as sleep } from "node:timers/promises";
import { outage } from "../../test/support/rpc-proxy";
import type { Random } from "./random";
import { FINAL_DEPTH, GWEI, type World } from "./world";

/** Starts a fault, and ends it after `lasts`. `size` is from 1 to 100. */
type Fault = (world: World, lasts: () => Promise<void>, size: number) => Promise<void>;

const FAULTS: Record<string, Fault> = {
  "kill the sender": async ({ replicas }) => {
    const roles = await Promise.all(replicas.map((replica) => replica.role()));
    await replicas.at(roles.indexOf("sender"))?.kill();
  },
  "kill a replica": async ({ replicas }, _, size) => replicas[size % replicas.length]?.kill(),
  "RPC outage": async ({ proxy }, lasts) => {
    proxy.fault = outage;
    await lasts();
    proxy.fault = undefined;
  },
  "calendar outage": async (world, lasts) => {
    await world.calendar.close();
    await lasts();
    await world.restartCalendar();
  },
  "database crash": async ({ postgres }, lasts) => {
    await postgres.crash();
    await lasts();
    await postgres.start();
  },
  // Up to 300 gwei, against a cap of 200.
  "fee spike": async ({ mining }, lasts, size) => {
    mining.baseFee = BigInt(3 * size) * GWEI;
    await lasts();
    await lasts();
    mining.baseFee = GWEI;
  },
  reorganisation: async ({ mining }, lasts, size) => {
    mining.reorgDepth = 2 + (size % (FINAL_DEPTH - 2));
    while (mining.reorgDepth > 0) await lasts();
  },
  "dropped transactions": ({ chain }) => chain.anvil.rpc("anvil_dropAllTransactions"),
};

/** Faults prove little against a relayer that is still down from the last, as it can be on a slow machine. */
async function untilSending({ chain, account }: World): Promise<void> {
  const sent = async (): Promise<number> =>
    Number(await chain.anvil.rpc("eth_getTransactionCount", account, "pending"));
  const [before, deadline] = [await sent(), Date.now() + 30_000];
  while ((await sent()) <= before && Date.now() < deadline) await sleep(100);
}

/** Runs every kind of fault once in each wave, in seeded pairs. The second of a pair may begin while the first lasts. */
export async function injectFaults(
  world: World,
  random: Random,
  waves: number,
  tell: (line: string) => void,
): Promise<number> {
  const all = Object.entries(FAULTS);
  for (let wave = 0; wave < waves; wave++) {
    const running: Promise<void>[] = [];
    for (const left = [...all]; left.length > 0;) {
      const [[name, fault]] = left.splice(random(0, left.length - 1), 1) as [[string, Fault]];
      const lastsMs = random(1_000, 4_000);
      if (left.length % 2 === 1) await untilSending(world);
      tell(name);
      running.push(fault(world, () => sleep(lastsMs), random(1, 100)));
      await Promise.race([
        sleep(random(2_000, 4_000)),
        Promise.all(running).then(() => new Promise(() => undefined)),
      ]);
    }
    await Promise.all(running);
  }
  return waves * all.length;
}
