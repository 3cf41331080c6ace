import { sendDirect, sendSigned, type Send } from "./signing";

/** Runs one suite against both forms of a write. */
export function describeWrite(method: string, suite: (send: Send) => void) {
  describe(method, () => suite(sendDirect));
  describe(`${method}BySig`, () => suite(sendSigned));
}
