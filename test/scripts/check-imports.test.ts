import assert from "node:assert/strict";
import { importFault } from "../../scripts/check-imports";

describe("the import rules", () => {
  it("allow what the architecture allows", () => {
    assert.equal(importFault("ledger/a.ts", "../core/tree"), undefined);
    assert.equal(importFault("lantern/a.ts", "../relayer/client/a"), undefined);
    assert.equal(importFault("chain/a.ts", "viem/accounts"), undefined);
  });

  it("refuse the rest", () => {
    assert.match(importFault("ledger/a.ts", "../chain/a")!, /may not import/);
    assert.match(importFault("lantern/a.ts", "../relayer/server")!, /may not import/);
    assert.match(importFault("protocols/jep/a.ts", "../ktp/a")!, /may not import/);
    assert.match(importFault("core/a.ts", "node:fs")!, /browser/);
    assert.match(importFault("cli/a.ts", "hardhat")!, /not a dependency/);
    assert.match(importFault("new/a.ts", "./b")!, /no import rule/);
  });
});
