import assert from "node:assert/strict";
import { archiveLedger, restoreLedger, s3Store } from "../../../src/ledger";
import { tempFolder } from "../../support/folder";
import { filledLedger, logLines } from "../../support/ledgers";
import { signatureOf, startS3 } from "../../support/s3";

const inYear = (year: number) => ({ now: () => Date.UTC(year, 5, 1) });

describe("an archive in S3", () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  let dir: string;
  before(async () => (dir = await filledLedger()));
  beforeEach(async () => (s3 = await startS3()));
  afterEach(() => s3.close());

  it("is tested against a stand-in that signs as the GET Object example in S3's manual does", () => {
    const headers = {
      host: "examplebucket.s3.amazonaws.com",
      range: "bytes=0-9",
      "x-amz-content-sha256": "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
      "x-amz-date": "20130524T000000Z",
    };
    const request = { method: "GET", url: "/test.txt", headers };
    assert.equal(
      signatureOf(
        request,
        Object.keys(headers),
        "20130524/us-east-1/s3/aws4_request",
        "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY",
      ),
      "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41",
    );
  });

  it("locks every object for 7 years, outlasts lost replies, and restores", async () => {
    s3.bucket.failures.push(503, 500);
    const { size, root } = await archiveLedger(dir, s3Store(s3.options), inYear(2100));
    assert.deepEqual(s3.locks(), new Set(["COMPLIANCE 2107-06-01"]));
    const restored = tempFolder();
    assert.equal((await restoreLedger(s3Store(s3.options), restored)).root, root);
    assert.deepEqual(logLines(restored), logLines(dir).slice(0, size));
  });

  it("extends the locks while the model lives on, and to its retirement plus 3 years", async () => {
    const store = s3Store(s3.options);
    await archiveLedger(dir, store, inYear(2100));
    assert.equal((await archiveLedger(dir, store, inYear(2103))).extendedRuns, 0);
    assert.equal((await archiveLedger(dir, store, inYear(2105))).extendedRuns, 1);
    assert.deepEqual(s3.locks(), new Set(["COMPLIANCE 2112-06-01"]));
    await archiveLedger(dir, store, { ...inYear(2105), modelRetires: new Date("2120-01-31") });
    assert.deepEqual(s3.locks(), new Set(["COMPLIANCE 2123-01-31"]));
    assert.equal((await archiveLedger(dir, store, inYear(2122))).extendedRuns, 0);
    assert.equal((await restoreLedger(store, tempFolder())).records, 120);
  });

  it("never hides an object under a new version", async () => {
    const store = s3Store(s3.options);
    await store.put("k", Buffer.from("one"), new Date("2100-01-01"));
    await assert.rejects(store.put("k", Buffer.from("two"), new Date("2100-01-01")), {
      code: "ARCHIVE_CONFLICT",
    });
    assert.equal(Buffer.from((await store.get("k"))!).toString(), "one");
  });

  it("refuses a bucket with no lock, and a service that ignores it", async () => {
    s3.bucket.objectLock = "disabled";
    await assert.rejects(archiveLedger(dir, s3Store(s3.options)), /missing Object Lock/);
    s3.bucket.objectLock = "ignored";
    for (const _ of ["first try", "second try"]) {
      await assert.rejects(archiveLedger(dir, s3Store(s3.options)), { code: "ARCHIVE_NOT_LOCKED" });
    }
  });

  it("reports a wrong secret, region or bucket, and a service that is down", async () => {
    const wrong = {
      SignatureDoesNotMatch: { credentials: { ...s3.options.credentials, secretAccessKey: "wrong" } },
      AuthorizationHeaderMalformed: { region: "us-east-1" },
      NoSuchBucket: { url: "s3://other" },
    };
    for (const [code, change] of Object.entries(wrong)) {
      await assert.rejects(archiveLedger(dir, s3Store({ ...s3.options, ...change })), {
        name: "InputError",
        message: new RegExp(code),
      });
    }
    s3.close();
    await assert.rejects(archiveLedger(dir, s3Store(s3.options)), { name: "UnavailableError" });
  });
});
