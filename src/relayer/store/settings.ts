import type { Hex } from "../../core/checkpoint";
import type { Db } from "./tables";

export interface BlockId {
  number: number;
  hash: Hex;
}

/** The single values that replicas share. */
interface Settings {
  schema: number;
  /** The chain and contract that the database belongs to. */
  deployment: string;
  /** The replica that may write as the sender: its token, and the account that it pays from. */
  sender: { token: string; account: Hex };
  /** Anchors are indexed up to `indexed`, and final up to `final`. */
  cursor: { indexed: BlockId; final: BlockId | null };
  /** When the last round of each kind ran. */
  round: number;
  stampRound: number;
}

export async function readSetting<Name extends keyof Settings>(
  db: Db,
  name: Name,
  { lock = false } = {},
): Promise<Settings[Name] | undefined> {
  const query = db.selectFrom("settings").select("value").where("name", "=", name);
  const row = await (lock ? query.forShare() : query).executeTakeFirst();
  return row && (JSON.parse(row.value) as Settings[Name]);
}

export async function writeSetting<Name extends keyof Settings>(
  db: Db,
  name: Name,
  setting: Settings[Name],
): Promise<void> {
  const value = JSON.stringify(setting);
  await db
    .insertInto("settings")
    .values({ name, value })
    .onConflict((conflict) => conflict.column("name").doUpdateSet({ value }))
    .execute();
}

/** The number of the last final block, or -1. Read it before the rows that it is to judge. */
export async function finalBlock(db: Db): Promise<number> {
  return (await readSetting(db, "cursor"))?.final?.number ?? -1;
}
