import Database from "libsql";
import type { Hex } from "../../../core/checkpoint";
import { InputError, messageOf } from "../../../core/errors";
import { storedFields, type EntityType, type Model } from "../model";
import { fromCell, toCell, type Cell, type Entity, type Row } from "./value";

const VERSION = 1;

/** The `$to` of an entity's current version. */
const OPEN = Number.MAX_SAFE_INTEGER;

/** How many blocks without events are remembered, so that a reorg goes back little further than it must. */
const EMPTY_BLOCKS_KEPT = 256;

const STATEMENTS_KEPT = 500;

export interface BlockPointer {
  number: number;
  hash: Hex;
  parentHash: Hex;
  /** Seconds since 1970. */
  timestamp: number;
}

/** The SQL condition for the rows of `alias` that held at a block. */
export function heldAt(alias: string, block: number): string {
  return `${alias}."$from" <= ${block} AND ${alias}."$to" > ${block}`;
}

/**
 * Entities in SQLite, one table per type. As in graph-node, each version of an entity is a row that holds
 * from block `$from` up to `$to`, which gives both reorgs and queries of past blocks.
 */
export class Store {
  readonly model: Model;
  readonly #database: Database.Database;
  readonly #statements = new Map<string, Database.Statement>();

  /** Opens `path`. If it was filled under another `identity`, it starts again from nothing. */
  constructor(path: string, model: Model, identity: string) {
    this.model = model;
    try {
      this.#database = new Database(path);
      this.#prepare(identity);
    } catch (cause) {
      const advice = "name another folder, or delete the file to index again";
      throw new InputError("BAD_INDEX", `${path}: ${messageOf(cause)}; ${advice}`, { cause });
    }
  }

  #prepare(identity: string): void {
    const version = Number(this.rows("PRAGMA user_version")[0]?.user_version);
    if (version > VERSION) throw new Error(`has version ${version}, and this release reads up to ${VERSION}`);
    const tables = this.rows("SELECT name FROM sqlite_schema WHERE type = 'table'").map(({ name }) => name);
    const ours = tables.includes("$identity");
    if (!ours && tables.length > 0) throw new Error("is not a subgraph's index");
    this.#database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
    if (ours && version === VERSION && this.rows(`SELECT id FROM "$identity"`)[0]?.id === identity) return;
    this.transaction(() => {
      for (const name of tables) this.#database.exec(`DROP TABLE "${name}"`);
      this.#database.exec(`
        PRAGMA user_version = ${VERSION};
        CREATE TABLE "$identity" (id);
        CREATE TABLE "$block" (number INTEGER PRIMARY KEY, hash, parentHash, timestamp, kept);
        CREATE INDEX "$block.empty" ON "$block" (kept, number);
        ${[...this.model.types.values()].map(tableDefinition).join("\n")}`);
      this.#run(`INSERT INTO "$identity" VALUES (?)`, [identity]);
    });
  }

  rows(sql: string, parameters: Cell[] = []): Row[] {
    return this.#statement(sql).all(parameters) as Row[];
  }

  transaction(work: () => void): void {
    this.#database.transaction(work).immediate();
  }

  /** The current version of an entity. */
  get(type: EntityType, id: string): Entity | undefined {
    const [row] = this.rows(`SELECT * FROM "${type.name}" WHERE id = ? AND "$to" = ${OPEN}`, [id]);
    if (!row) return undefined;
    return Object.fromEntries(
      storedFields(type).map((field) => [field.name, fromCell(field, row[field.name] ?? null)]),
    );
  }

  /** Replaces an entity from `block` on; `undefined` removes it. */
  put(type: EntityType, id: string, entity: Entity | undefined, block: number): void {
    if (!type.immutable) {
      this.#run(`UPDATE "${type.name}" SET "$to" = ? WHERE id = ? AND "$to" = ${OPEN}`, [block, id]);
    }
    if (!entity) return;
    const cells = [block, OPEN, ...storedFields(type).map(({ name }) => toCell(entity[name] ?? null))];
    this.#run(`INSERT INTO "${type.name}" VALUES (${cells.map(() => "?").join()})`, cells);
  }

  /** Moves the head to `block`. Unless `kept`, the block is forgotten once enough others have followed. */
  advance({ number, hash, parentHash, timestamp }: BlockPointer, kept: boolean): void {
    this.#run(`INSERT INTO "$block" VALUES (?, ?, ?, ?, ?)`, [
      number,
      hash,
      parentHash,
      timestamp,
      Number(kept),
    ]);
    if (kept) return;
    const recent = `SELECT number FROM "$block" WHERE kept = 0 ORDER BY number DESC`;
    this.#run(`DELETE FROM "$block" WHERE number IN (${recent} LIMIT -1 OFFSET ?)`, [EMPTY_BLOCKS_KEPT]);
  }

  /** The newest remembered block up to `number`; by default, the head. */
  block(number = OPEN): BlockPointer | undefined {
    const columns = "number, hash, parentHash, timestamp";
    const sql = `SELECT ${columns} FROM "$block" WHERE number <= ? ORDER BY number DESC LIMIT 1`;
    return this.rows(sql, [number])[0] as BlockPointer | undefined;
  }

  /** Undoes every block after `number`. */
  revert(number: number): void {
    this.transaction(() => {
      for (const { name } of this.model.types.values()) {
        this.#run(`DELETE FROM "${name}" WHERE "$from" > ?`, [number]);
        this.#run(`UPDATE "${name}" SET "$to" = ${OPEN} WHERE "$to" > ? AND "$to" < ${OPEN}`, [number]);
      }
      this.#run(`DELETE FROM "$block" WHERE number > ?`, [number]);
    });
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #run(sql: string, parameters: Cell[]): void {
    this.#statement(sql).run(parameters);
  }

  #statement(sql: string): Database.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      if (this.#statements.size >= STATEMENTS_KEPT) this.#statements.clear();
      this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    }
    return statement;
  }
}

function tableDefinition(type: EntityType): string {
  const fields = storedFields(type);
  const columns = fields.map(({ name }) => `"${name}"`).join();
  const indexes = fields
    .filter(({ target }) => target)
    .map(({ name }) => `CREATE INDEX "${type.name}.${name}" ON "${type.name}" ("${name}", "$to");`);
  return `
    CREATE TABLE "${type.name}" ("$from" INTEGER, "$to" INTEGER, ${columns});
    CREATE UNIQUE INDEX "${type.name}.id" ON "${type.name}" (id, "$to");
    ${indexes.join("\n")}`;
}
