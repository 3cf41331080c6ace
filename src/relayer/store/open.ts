import { InputError, messageOf, TmlError, UnavailableError } from "../../core/errors";
import { migrate } from "./migrations";
import { PostgresStore } from "./postgres";
import { SqliteStore } from "./sqlite";
import type { Store } from "./tables";

/** Opens and migrates a database: a `postgres://` URL, or a folder for SQLite. */
export async function openStore(database: string): Promise<Store> {
  const postgres = /^postgres(ql)?:\/\//.test(database);
  if (!postgres && database.includes("://")) {
    throw new InputError("BAD_DATABASE", "the database must be a folder or a postgres:// URL");
  }
  const store = postgres ? new PostgresStore(database) : new SqliteStore(database);
  try {
    await migrate(store);
    return store;
  } catch (error) {
    await store.close();
    if (error instanceof TmlError) throw error;
    throw new UnavailableError("DATABASE_UNAVAILABLE", `cannot open the database: ${messageOf(error)}`);
  }
}
