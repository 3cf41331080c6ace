import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { startCalendar, type TestCalendar } from "../../../src/devnet/calendar";
import { depositSchema, stampSchema, writeManifest } from "../../../src/protocols/cts";
import { settingsOf, stampedRules, writeRules } from "./rules";
import { startZenodo } from "./zenodo-stand-in";

describe("depositing a CTS schema", () => {
  let calendar: TestCalendar;
  let zenodo: Awaited<ReturnType<typeof startZenodo>>;
  const deposit = (path: string, options = {}) =>
    depositSchema(path, { url: zenodo.url, token: "t0ken", ...options });

  before(
    async () => (calendar = await startCalendar({ blockMs: false, now: () => Date.UTC(2025, 5, 1, 12) })),
  );
  after(() => calendar.close());
  beforeEach(async () => (zenodo = await startZenodo("t0ken")));
  afterEach(() => zenodo.close());

  it("reserves a DOI, and publishes the schema, its proof and its manifest only when told", async () => {
    const path = await stampedRules(calendar);
    assert.equal((await deposit(path)).status, "reserved");
    const draft = zenodo.drafts[0]!;
    assert.equal(draft.submitted, false);
    assert.doesNotMatch(draft.metadata.description, /<triage>/);
    assert.equal((await writeManifest(path, settingsOf(calendar))).manifest.doi.status, "reserved");
    const doi = await deposit(path, { publish: true });
    assert.deepEqual([doi.identifier, doi.status, draft.submitted], ["10.5072/zenodo.1", "published", true]);
    for (const ending of ["", ".ots", ".manifest.json"]) {
      assert.deepEqual(draft.files.get(`rules.json${ending}`), readFileSync(`${path}${ending}`));
    }
    assert.deepEqual(JSON.parse(readFileSync(`${path}.manifest.json`, "utf8")).doi, doi);
  });

  it("resumes after a failed upload and a lost reply, and repeats nothing", async () => {
    const path = await stampedRules(calendar);
    zenodo.faults.refuse = /\.ots$/;
    await assert.rejects(deposit(path, { publish: true }), { code: "ZENODO_UNAVAILABLE" });
    Object.assign(zenodo.faults, { refuse: undefined, loseReply: /publish/ });
    await assert.rejects(deposit(path, { publish: true }), { code: "ZENODO_UNAVAILABLE" });
    assert.equal((await deposit(path, { publish: true })).status, "published");
    const count = (pattern: RegExp) => zenodo.requests.filter((line) => pattern.test(line)).length;
    assert.deepEqual([zenodo.drafts.length, count(/rules\.json$/), count(/publish/)], [1, 1, 1]);
  });

  it("publishes no pending proof, damaged upload or forgotten file", async () => {
    const pending = writeRules();
    await assert.rejects(deposit(pending), { code: "NOT_STAMPED" });
    await stampSchema(pending, settingsOf(calendar));
    await assert.rejects(deposit(pending, { publish: true }), { code: "PROOF_PENDING" });
    const path = await stampedRules(calendar);
    zenodo.faults.damage = true;
    await assert.rejects(deposit(path, { publish: true, attachments: [writeRules({}, "paper 1.json")] }), {
      code: "UPLOAD_DAMAGED",
    });
    zenodo.faults.damage = false;
    await assert.rejects(deposit(path, { publish: true }), /also holds paper 1\.json/);
    assert.ok(zenodo.drafts.every(({ submitted }) => !submitted));
  });

  it("names what Zenodo refused, and sends the token to no other site", async () => {
    const path = await stampedRules(calendar);
    await assert.rejects(deposit(path, { token: "wrong" }), { code: "ZENODO_DENIED" });
    await assert.rejects(deposit(path, { publish: true, title: "" }), /metadata\.title: Missing/);
    const other = await startZenodo("t0ken");
    try {
      await assert.rejects(deposit(path, { url: other.url }), { code: "OTHER_DEPOSIT" });
      zenodo.faults.bucket = other.url;
      await assert.rejects(deposit(await stampedRules(calendar)), { code: "BAD_REPLY" });
      assert.deepEqual(other.requests, []);
    } finally {
      await other.close();
    }
  });
});
