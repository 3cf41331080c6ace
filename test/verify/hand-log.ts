import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../src/core/bytes";
import { canonicalJson } from "../../src/core/canonical";
import type { Checkpoint } from "../../src/core/checkpoint";
import { entryLeaf, type Entry } from "../../src/core/entry";
import { Replay } from "../../src/core/replay";
import { MemoryTree, treeRoot } from "../../src/core/tree";
import { proveConsistency, proveInclusion } from "../../src/core/tree-proof";
import { tempFolder } from "../support/folder";

/** A log made without the ledger, so that tests can have it tell lies that the ledger would not. */
export class HandLog {
  readonly entries: Entry[] = [];
  readonly tree = new MemoryTree();
  private readonly replay = new Replay();

  /** Adds the entries and a seal. */
  batch(...entries: Entry[]): Checkpoint {
    entries.forEach((entry) => this.add(entry));
    return this.add(this.replay.nextSeal("2026-01-02T00:00:00.000Z"))!;
  }

  add(entry: Entry) {
    this.entries.push(entry);
    this.tree.append(entryLeaf(entry));
    return this.replay.add(entry, canonicalJson(entry));
  }

  head(size: number) {
    return { size, root: toHex(treeRoot(this.tree, size)) };
  }

  inclusion(index: number, size: number) {
    return { ...this.head(size), path: proveInclusion(this.tree, index, size).map(toHex) };
  }

  consistency(from: number, to: number) {
    return proveConsistency(this.tree, from, to);
  }

  proof(
    index: number,
    anchor: { chainId: number; blockNumber: number; transaction: string; size: number; logId: string },
  ): any {
    const { chainId, blockNumber, transaction, size, logId } = anchor;
    const inclusion = this.inclusion(index, size);
    const anchors = [{ chainId, blockNumber, transaction, ...inclusion }];
    return {
      format: "tml-proof",
      version: 1,
      kind: "record",
      record: this.entries[index],
      index,
      logId,
      inclusion,
      anchors,
    };
  }

  /** A folder with nothing but the log, whose text `edit` may change. */
  save(edit: (text: string) => string | Buffer = (text) => text) {
    const dir = tempFolder();
    mkdirSync(join(dir, "log"));
    writeFileSync(
      join(dir, "log/1.jsonl"),
      edit(this.entries.map((entry) => `${canonicalJson(entry)}\n`).join("")),
    );
    return dir;
  }
}

/** Each check's status, by its name. */
export function statuses({ checks }: { checks: { name: string; status: string }[] }) {
  return Object.fromEntries(checks.map(({ name, status }) => [name, status]));
}
