import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ledger } from "../../src/ledger";
import { createJepKeyFile, keySigner } from "../../src/protocols/jep";
import { tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { Case } from "../support/jep";

describe("tml jep", () => {
  let cwd: string;
  beforeEach(() => void (cwd = tempFolder()));
  const run = (line: string, input?: string) => tml(["jep", ...line.split(" ")], { cwd, input });
  async function ok(line: string) {
    const { code, stdout, stderr } = await run(line);
    assert.equal(code, 0, `${line}: ${stderr}`);
    return stdout.trim();
  }

  it("verifies receipts made from the draft alone, with an exit code for each kind of fault", async () => {
    const [a, b] = [keySigner(), keySigner("P-256")];
    const chain = new Case();
    await chain.forge(a, "J", { time_anchor: "scitt:entry:123456" });
    await chain.forge(a, "D", { delegatee_id: b.id });
    await chain.forge(b, "J", { what: "\u001b[2J" });
    const valid = await run("verify - --json", chain.lines.join("\n"));
    assert.deepEqual([valid.code, valid.json().result, valid.json().responsible], [0, "VALID", b.id]);
    const traced = await run("trace -", chain.lines.join("\n"));
    assert.match(
      traced.stdout,
      /\[1\] offers responsibility to \[2\]\n.*└─ \[2\] accepts .*\n.* {3}\[2\] judges \\u001b/,
    );

    const broken = await run("verify -", `${chain.lines[0]}\n\n${chain.lines[2]}`);
    assert.equal(broken.code, 1);
    assert.match(broken.stdout, /^INVALID\nBROKEN_CHAIN: line 3/);
    assert.equal((await run("verify -", "no receipt")).code, 2);
    assert.equal((await run("verify -", await new Case().forge({ ...a, id: "did:example:a" }, "J"))).code, 3);
  });

  it("takes a chain through a delegation, a dispute and a termination that is signed in two places", async () => {
    await ok("keygen a.json");
    const [b, g] = [
      await createJepKeyFile(join(cwd, "b.json"), "P-256"),
      await createJepKeyFile(join(cwd, "g.json")),
    ];
    writeFileSync(join(cwd, "finding"), "arrhythmia");
    await ok(`judge c --key a.json --content finding --governor ${g}`);
    await ok(`delegate c --key a.json --to ${b} --until 30d`);
    await ok("accept c --key b.json");
    writeFileSync(join(cwd, "endorsed"), await ok("endorse c --key g.json"));
    assert.equal(
      (await run(`audit c --key a.json --mode dual --platform ${b} --endorsement endorsed`)).code,
      1,
    );
    await ok("resolve c --key g.json --outcome continue --statement sound");
    const before = readFileSync(join(cwd, "c"), "utf8");
    assert.equal((await run("terminate c --key a.json")).code, 1);
    writeFileSync(join(cwd, "consent"), await ok("terminate c --key b.json --consent"));
    assert.equal(readFileSync(join(cwd, "c"), "utf8"), before);
    await ok("terminate c --key a.json --with consent");
    assert.match(await ok("verify c"), /Good receipts: +6\nState: +TERMINATED_ARCHIVED/);
  });

  it("keeps a chain in a ledger, and erases its content", async () => {
    await (await Ledger.create(join(cwd, "L"))).close();
    await createJepKeyFile(join(cwd, "a.json"));
    writeFileSync(join(cwd, "finding"), "arrhythmia");
    const { id } = JSON.parse(await ok("judge c --key a.json --private finding --dir L --json"));
    assert.equal(JSON.parse(await ok(`content ${id} --dir L`)).content, "arrhythmia");
    await ok("terminate c --key a.json --erase --dir L");
    const erased = await run(`content ${id} --dir L --json`);
    assert.deepEqual([erased.code, erased.json().error.code], [1, "PAYLOAD_ERASED"]);
    assert.equal(`${await ok(`export ${id} --dir L`)}\n`, readFileSync(join(cwd, "c"), "utf8"));
    assert.equal((await run("submit c --dir L --json")).json().error.code, "REPLAYED_RECEIPT");
    await ok("judge unlogged --key a.json --content finding");
    assert.match((await run("terminate unlogged --key a.json --dir L")).stderr, /L does not hold this chain/);
  });
});
