import { randomUUID } from "node:crypto";
import type { Hex } from "../../core/checkpoint";
import { readSetting, writeSetting } from "./settings";
import type { Store } from "./tables";

/**
 * The store as the sender uses it. A replica can lose its lock in the middle of a step and not know, so each
 * new sender writes down a token, and every write fails unless the token is still its own.
 */
export function fenced(store: Store, account: Hex): Store {
  let token: string | undefined;
  return {
    engine: store.engine,
    locksRows: store.locksRows,
    db: store.db,
    close: () => store.close(),

    async lead() {
      const leading = await store.lead().catch((error: unknown) => {
        token = undefined;
        throw error;
      });
      if (!leading) token = undefined;
      else if (token === undefined) {
        const fresh = randomUUID();
        await store.write((db) => writeSetting(db, "sender", { token: fresh, account }));
        token = fresh;
      }
      return leading;
    },

    write: (work) =>
      store.write(async (db) => {
        // The shared lock makes the next sender's token wait for this write, so that it reads what this wrote.
        const current = await readSetting(db, "sender", { lock: store.locksRows });
        if (token !== undefined && current?.token === token) return work(db);
        token = undefined;
        throw new Error("another replica has become the sender");
      }),
  };
}
