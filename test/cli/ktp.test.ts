import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { request } from "../../src/io/request";
import { startTml, tml } from "../support/cli";
import { emptyLedger } from "../support/controller";
import { tempFolder } from "../support/folder";
import { AGENT, level, READ, SETTINGS } from "../support/ktp";

describe("tml ktp", () => {
  it("evaluates, and exits 1 on a denial and 2 on bad input", async () => {
    const evaluate = (change: object) => {
      const situation = {
        e_base: 95,
        weights: "cloud",
        context: level(0.123456),
        action_risk: 50,
        ...change,
      };
      return tml(["ktp", "evaluate", "-", "--json"], { input: JSON.stringify(situation) });
    };
    const allowed = await evaluate({});
    assert.deepEqual(
      [allowed.code, allowed.json()],
      [0, { r: 0.123456, e_trust: 83.27168, allowed: true, tier: "analyst" }],
    );
    const denied = await evaluate({ action_risk: 84 });
    assert.deepEqual([denied.code, denied.json().allowed], [1, false]);
    assert.equal((await evaluate({ weights: level(1) })).code, 2);
  });

  it("makes a key, serves a proof, and recomputes its score", async () => {
    const [cwd, dir] = [tempFolder(), await emptyLedger()];
    writeFileSync(join(cwd, "oracle.json"), JSON.stringify({ version: 1, ...SETTINGS }));
    const { jwk } = (await tml(["ktp", "keygen", "oracle.key", "--json"], { cwd })).json();
    const oracle = startTml(
      ["ktp", "oracle", "--dir", dir, "--config", "oracle.json", "--key", "oracle.key", "--port", "0"],
      { cwd },
    );
    try {
      const [url] = await oracle.printed(/http:\S+/);
      assert.deepEqual((await request(`${url}/.well-known/jwks.json`)).json(), {
        issuer: "oracle:a",
        keys: [jwk],
      });
      await request(`${url}/v1/agents`, { json: { agent: AGENT, generation: 7 } });
      await request(`${url}/v1/readings`, { json: level(0.25) });
      await request(`${url}/v1/proofs`, { json: READ });
    } finally {
      assert.equal((await oracle.stop()).code, 0);
    }
    const { code, stdout } = await tml(["ktp", "recompute", "--dir", dir]);
    assert.equal(code, 0);
    assert.match(stdout, /agent:triage: E_base 20, R 0.25, E_trust 15 /);
  });
});
