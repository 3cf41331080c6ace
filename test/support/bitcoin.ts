import { Hono } from "hono";
import { fromHex, toHex } from "../../src/core/bytes";
import { startCalendar, type TestCalendarOptions } from "../../src/devnet/calendar";
import { listen } from "../../src/io/listen";
import { blockId, parseHeader } from "../../src/ots/header";

/** Starts loopback servers that close after each test. Call it inside `describe`. */
export function servers() {
  const open: { close(): Promise<void> }[] = [];
  afterEach(() => Promise.all(open.splice(0).map((server) => server.close())));
  const keep = <T extends (typeof open)[number]>(server: T) => (open.push(server), server);
  const serve = async (fetch: (request: Request) => Response | Promise<Response>) =>
    keep(await listen({ fetch })).url;
  return {
    serve,
    calendar: async (options?: TestCalendarOptions) =>
      keep(await startCalendar({ blockMs: false, ...options })),
    /** Esplora's two header routes over `chain`, which the test may go on changing. */
    esplora: (chain: Uint8Array[]) => {
      const app = new Hono().basePath("/api");
      app.notFound((c) => c.text("Block not found", 404));
      app.get("/block-height/:height", (c) => {
        const header = chain[Number(c.req.param("height"))];
        return header ? c.text(idOf(header)) : c.notFound();
      });
      app.get("/block/:id/header", (c) => {
        const header = chain.find((candidate) => idOf(candidate) === c.req.param("id"));
        return header ? c.text(toHex(header)) : c.notFound();
      });
      return serve(app.fetch).then((url) => `${url}/api`);
    },
  };
}

export function idOf(header: Uint8Array): string {
  return blockId(parseHeader(header));
}

const FIRST_BLOCKS: [merkleRoot: string, time: number, nonce: number][] = [
  ["4a5e1e4baab89f3a32518a88c31bc87f618f76673e2cc77ab2127b7afdeda33b", 1231006505, 2083236893],
  ["0e3e2357e806b6cdb1f70b54c3a3a17b6714ee1f0e68bebb44a74b1efd512098", 1231469665, 2573394689],
  ["9b0fc92260312ce44e74ef369f5c66bbb85848f2eddd5a7a1cde251e54ccfdd5", 1231469744, 1639830024],
  ["999e1c837c76a1b7fbb7e57baf87b309960f5ffefbf2a9b95dd890602272f644", 1231470173, 1844305925],
  ["df2b060fa2e5e9c8ed5eaf6a45c13753ec8c63282b2688322eba40cd98ea067a", 1231470988, 2850094635],
  ["63522845d294ee9b0188ae5cac91bf389a0c3723f084ca1025e7d9cdfe481ce1", 1231471428, 2011431709],
];

/** Bitcoin's blocks 0 to 5. Their proof of work shows that they are the real ones. */
export function mainnetHeaders(): Uint8Array[] {
  let previous: Uint8Array = new Uint8Array(32);
  return FIRST_BLOCKS.map(([merkleRoot, time, nonce]) => {
    const header = Buffer.alloc(80);
    header.writeUInt32LE(1);
    header.set(previous, 4);
    header.set(fromHex(merkleRoot).reverse(), 36);
    [time, 0x1d00ffff, nonce].forEach((value, index) => header.writeUInt32LE(value, 68 + 4 * index));
    previous = parseHeader(header).hash;
    return header;
  });
}
