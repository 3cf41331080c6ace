import { InputError } from "../../core/errors";
import { LedgerReader } from "../../ledger/reader";
import { report, warn } from "../output";

const WHY = {
  erased: "the context was erased: its key is destroyed",
  "no-key": "the context cannot be read here: its key is not in this ledger's privacy/ folder",
};

export async function show(sequence: number, { dir }: { dir: string }): Promise<void> {
  const reader = await LedgerReader.open(dir);
  const { record } = reader.record(sequence) ?? {};
  if (!record) {
    const last = reader.lastSequenceId;
    const hint = last === undefined ? "it has no records yet" : `its last is ${last}`;
    throw new InputError("NO_SUCH_RECORD", `${dir} has no record with sequence_id ${sequence}; ${hint}`);
  }
  const context = await reader.context(record);
  if (context.status !== "readable") warn(WHY[context.status]);
  const shown = context.status === "readable" ? context.value : { status: context.status, ...record.context };
  report({ json: true }, { ...record, context: shown });
}
