import { listen, type Listener, type ListenOptions } from "../io/listen";
import { TestChain } from "./bitcoin-chain";
import { calendarApi } from "./calendar-api";
import { loadState, stateSaver } from "./calendar-state";

export interface TestCalendarOptions extends ListenOptions {
  /** Keeps the chain and the port across restarts. Without it, nothing is stored. */
  dir?: string;
  /** The time between blocks while anything is not final. Default 200; `false` leaves mining to `mine`. */
  blockMs?: number | false;
  now?: () => number;
  /** Told of a failure that no caller sees, such as a full disk. Default: a process warning. */
  onFault?: (error: Error) => void;
}

export interface TestCalendar extends Listener {
  /** The `bitcoin` value for a network file. */
  bitcoin: { source: "esplora"; url: string; network: "regtest" };
  readonly height: number;
  /** Mines blocks now. The first holds all that is waiting, and six make it final. */
  mine(blocks?: number): Promise<void>;
}

/**
 * An OpenTimestamps calendar over a local regtest header chain, which it serves as Esplora does.
 *
 * @example
 * const calendar = await startCalendar({ blockMs: false });
 * await new CalendarClient({ calendars: [calendar.url] }).stamp(digest);
 * await calendar.mine(6);
 */
export async function startCalendar(options: TestCalendarOptions = {}): Promise<TestCalendar> {
  const {
    dir,
    host,
    blockMs = 200,
    now = Date.now,
    onFault = (error) => process.emitWarning(error),
  } = options;
  const state = dir === undefined ? undefined : await loadState(dir);
  const chain = new TestChain(state?.blocks, state?.waiting);
  const saved =
    dir === undefined
      ? () => Promise.resolve()
      : stateSaver(dir, () => ({
          port: server.port,
          blocks: chain.blocks,
          waiting: [...chain.waiting],
        }));
  const api = calendarApi({ chain, url: () => server.url, now, saved, onFault });
  const server: Listener = await listen(api, { host, port: options.port || state?.port });

  const mine = (blocks = 1): Promise<void> => {
    for (let count = 0; count < blocks; count++) chain.mine(now());
    return saved();
  };
  const tick = (): void => void (chain.settled || mine().catch(onFault));
  const timer = blockMs === false ? undefined : setInterval(tick, blockMs);
  return {
    url: server.url,
    port: server.port,
    bitcoin: { source: "esplora", url: server.url, network: "regtest" },
    get height() {
      return chain.height;
    },
    mine,
    async close() {
      clearInterval(timer);
      await server.close();
      await saved();
    },
  };
}
