import { randomBytes } from "node:crypto";
import type { Hono } from "hono";
import { cors } from "hono/cors";
import { toHex } from "../core/bytes";
import { InputError } from "../core/errors";
import { bodyBytes, createApi } from "../io/http-api";
import { encodeTimestamp } from "../ots/codec";
import { append, applyPath, prepend, SHA256 } from "../ots/operation";
import { attest, joinPath, type Timestamp } from "../ots/timestamp";
import type { TestChain } from "./bitcoin-chain";

const MAX_DIGEST_BYTES = 64;

export interface CalendarParts {
  chain: TestChain;
  url: () => string;
  now: () => number;
  /** Resolves once the chain, as it stands, would survive a restart. */
  saved: () => Promise<void>;
  onFault: (error: Error) => void;
}

function send(timestamp: Timestamp): Response {
  return new Response(new Uint8Array(encodeTimestamp(timestamp)), {
    headers: { "content-type": "application/octet-stream" },
  });
}

/** The OpenTimestamps calendar protocol, and the routes of Esplora that serve headers. */
export function calendarApi({ chain, url, now, saved, onFault }: CalendarParts): Hono {
  const app = createApi(onFault);
  app.use(cors());
  app.get("/", (c) =>
    c.text(
      `OpenTimestamps calendar on a local TEST CHAIN (regtest), at block ${chain.height}. This is not Bitcoin.\n`,
    ),
  );

  app.post("/digest", async (c) => {
    const digest = await bodyBytes(c, MAX_DIGEST_BYTES);
    if (digest.length === 0) throw new InputError("BAD_DIGEST", "send the digest's raw bytes as the body");
    // The shape of a public calendar's commitment: the time, a hash, and eight more bytes.
    const time = Buffer.alloc(4);
    time.writeUInt32BE(Math.floor(now() / 1000));
    const path = [append(randomBytes(16)), SHA256, prepend(time), append(randomBytes(8))];
    const commitment = applyPath(digest, path);
    chain.waiting.add(toHex(commitment));
    await saved();
    return send(joinPath(digest, path, attest(commitment, { kind: "pending", uri: url() })));
  });

  app.get("/timestamp/:commitment", async (c) => {
    const commitment = c.req.param("commitment").toLowerCase();
    if (!/^(?:[0-9a-f]{2})+$/.test(commitment)) return c.text("The commitment must be in hex", 400);
    const timestamp = chain.timestampOf(commitment);
    if (!timestamp)
      return c.text(chain.waiting.has(commitment) ? "Pending on the test chain" : "Not found", 404);
    await saved();
    return send(timestamp);
  });

  const found = (text: string | undefined): Response =>
    new Response(text ?? "Block not found", { status: text === undefined ? 404 : 200 });
  app.get("/blocks/tip/height", () => found(String(chain.height)));
  app.get("/blocks/tip/hash", () => found(chain.idAt(chain.height)));
  app.get("/block-height/:height{[0-9]+}", (c) => found(chain.idAt(Number(c.req.param("height")))));
  app.get("/block/:id/header", (c) => found(chain.headerHex(c.req.param("id"))));
  return app;
}
