import { BigInt, Bytes } from "@graphprotocol/graph-ts";
import { Anchor, LogDay, LogHour, NetworkDay, NetworkHour } from "../../generated/schema";
import { bigEndian } from "./ids";

const HOUR = 3_600;
const DAY = 86_400;

/** Counts a witnessed anchor at its block's time, which the vendor cannot choose as it does `sealedAt`. */
export function countAnchor(anchor: Anchor): void {
  const hour = startOf(anchor.timestamp, HOUR);
  const day = startOf(anchor.timestamp, DAY);
  add(logPeriod<LogHour>(LogHour.load(logPeriodId(anchor.log, hour)), anchor.log, hour), anchor);
  add(logPeriod<LogDay>(LogDay.load(logPeriodId(anchor.log, day)), anchor.log, day), anchor);
  add(networkHour(hour), anchor);
  add(networkDay(day), anchor);
}

export function countDirectAnchor(time: BigInt): void {
  addDirect(networkHour(startOf(time, HOUR)));
  addDirect(networkDay(startOf(time, DAY)));
}

function startOf(time: BigInt, seconds: i32): BigInt {
  return time.minus(time.mod(BigInt.fromI32(seconds)));
}

function add<Period>(period: Period, anchor: Anchor): void {
  period.anchors = period.anchors.plus(BigInt.fromI32(1));
  if (anchor.lit) period.litAnchors = period.litAnchors.plus(BigInt.fromI32(1));
  period.records = period.records.plus(anchor.newRecords);
  period.pauses = period.pauses.plus(anchor.newPauses);
  period.save();
}

function addDirect<Period>(period: Period): void {
  period.directAnchors = period.directAnchors.plus(BigInt.fromI32(1));
  period.save();
}

function logPeriodId(log: Bytes, start: BigInt): Bytes {
  return log.concat(bigEndian(start, 8));
}

function logPeriod<Period>(found: Period | null, log: Bytes, start: BigInt): Period {
  if (found) return found;
  const period = emptyPeriod<Period>(logPeriodId(log, start), start);
  period.log = log;
  return period;
}

function networkHour(start: BigInt): NetworkHour {
  return networkPeriod<NetworkHour>(NetworkHour.load(bigEndian(start, 8)), start);
}

function networkDay(start: BigInt): NetworkDay {
  return networkPeriod<NetworkDay>(NetworkDay.load(bigEndian(start, 8)), start);
}

function networkPeriod<Period>(found: Period | null, start: BigInt): Period {
  if (found) return found;
  const period = emptyPeriod<Period>(bigEndian(start, 8), start);
  period.directAnchors = BigInt.zero();
  return period;
}

function emptyPeriod<Period>(id: Bytes, start: BigInt): Period {
  const period = instantiate<Period>(id);
  period.start = start;
  period.anchors = BigInt.zero();
  period.litAnchors = BigInt.zero();
  period.records = BigInt.zero();
  period.pauses = BigInt.zero();
  return period;
}
