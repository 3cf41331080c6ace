// Appends until it is killed, and prints each record once it is acknowledged. Usage: node ledger-victim.cjs DIR [bursts]
const { writeSync } = require("node:fs");
const { Ledger } = require("../../dist/ledger/ledger.js");

const bursts = process.argv[3] === "bursts";
const padding = bursts ? "x".repeat(50_000) : undefined;

// Short writes, so that a kill can fall inside a line.
const disk = {
  write: (fd, bytes, position) =>
    writeSync(fd, bytes, 0, Math.min(bytes.length, bursts ? 4_096 : 16), position),
};

async function work(ledger) {
  for (;;) {
    const session_id = String(Math.random());
    const { record, index } = await ledger.append({
      decision_state: -1,
      input: "x",
      session_id,
      context: { session_id },
      padding,
    });
    writeSync(1, `${index} ${record.sequence_id} ${session_id}\n`);
  }
}

async function main() {
  writeSync(1, "opening\n");
  const options = {
    batchRecords: 5,
    segmentBytes: bursts ? 2_000_000 : 40_000,
    lockWaitMs: 60_000,
    disk,
    onWarning() {},
  };
  const ledger = await Ledger.open(process.argv[2], options);
  await Promise.all(Array.from({ length: bursts ? 8 : 3 }, () => work(ledger)));
}

void main();
