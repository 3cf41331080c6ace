import { createHash } from "node:crypto";
import { Hono } from "hono";
import { listen } from "../../../src/io/listen";

/** Zenodo's deposit API as developers.zenodo.org describes it. `faults` lets a test break single requests. */
export async function startZenodo(token: string) {
  const drafts: { metadata: any; submitted: boolean; files: Map<string, Buffer> }[] = [];
  const requests: string[] = [];
  const faults: { refuse?: RegExp; loseReply?: RegExp; damage?: boolean; bucket?: string } = {};
  const md5 = (bytes: Buffer) => createHash("md5").update(bytes).digest("hex");
  const view = (id: number) => {
    const { metadata, submitted, files } = drafts[id - 1]!;
    const doi = `10.5072/zenodo.${id}`;
    return {
      id,
      submitted,
      ...(submitted && { doi }),
      links: { bucket: `${faults.bucket ?? server.url}/api/files/${id}` },
      metadata: { ...metadata, prereserve_doi: { doi, recid: id } },
      files: [...files].map(([filename, bytes]) => ({ filename, checksum: md5(bytes) })),
    };
  };

  const app = new Hono();
  app.use(async (c, next) => {
    const line = `${c.req.method} ${c.req.path}`;
    requests.push(line);
    if (c.req.header("authorization") !== `Bearer ${token}`)
      return c.json({ status: 401, message: "No" }, 401);
    if (faults.refuse?.test(line)) return c.text("<html>Bad gateway", 502);
    await next();
    if (faults.loseReply?.test(line)) c.res = c.text("<html>Timeout", 504);
    return undefined;
  });
  app.post("/api/deposit/depositions", async (c) => {
    return c.json(view(drafts.push({ ...(await c.req.json()), submitted: false, files: new Map() })), 201);
  });
  app.get("/api/deposit/depositions/:id", (c) => c.json(view(Number(c.req.param("id")))));
  app.put("/api/deposit/depositions/:id", async (c) => {
    Object.assign(drafts[Number(c.req.param("id")) - 1]!, await c.req.json());
    return c.json(view(Number(c.req.param("id"))));
  });
  app.put("/api/files/:id/:name", async (c) => {
    const draft = drafts[Number(c.req.param("id")) - 1]!;
    if (draft.submitted) return c.json({ status: 403, message: "Bucket is locked" }, 403);
    const bytes = Buffer.from(await c.req.arrayBuffer()).subarray(faults.damage ? 1 : 0);
    draft.files.set(c.req.param("name"), bytes);
    return c.json({ key: c.req.param("name"), checksum: `md5:${md5(bytes)}` }, 201);
  });
  app.post("/api/deposit/depositions/:id/actions/publish", (c) => {
    const draft = drafts[Number(c.req.param("id")) - 1]!;
    const required = ["upload_type", "title", "creators", "description", "access_right", "license"];
    const errors = required
      .filter((name) => !draft.metadata[name])
      .map((name) => ({ field: `metadata.${name}`, message: "Missing" }));
    if (errors.length > 0 || draft.submitted)
      return c.json({ status: 400, message: "Validation error", errors }, 400);
    draft.submitted = true;
    return c.json(view(Number(c.req.param("id"))), 202);
  });
  const server = await listen(app);
  return { ...server, drafts, requests, faults };
}
