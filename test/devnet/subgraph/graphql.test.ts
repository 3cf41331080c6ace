import assert from "node:assert/strict";
import { buildClientSchema, getIntrospectionQuery } from "graphql";
import { addBlock, toyServer, toyStore } from "../../support/toy-subgraph";

const bytes = (...values: number[]) => Uint8Array.from(values);

describe("subgraph host: GraphQL", () => {
  const store = toyStore();
  const { app, ask } = toyServer(store);
  const ids = async (field: string, args: string) => {
    const reply = await ask(`{ found: ${field}(${args}) { id } }`);
    assert.equal(reply.errors, undefined);
    return reply.data.found.map(({ id }: any) => id.replace("0x0", "")).join("");
  };
  const refusal = async (query: string, server = ask) => {
    const reply = await server(query);
    assert.equal(reply.data, undefined);
    return reply.errors[0].message;
  };

  before(() => {
    addBlock(store, 10, (changes) => {
      changes.set("Owner", "0x02", { name: "bob*", balance: 10n, tags: ["y"] });
      changes.set("Owner", "0x01", { name: "Alice", balance: 9n, tags: ["x", "y"] });
      changes.set("Owner", "0x03", { balance: -(2n ** 70n) });
      changes.set("Entry", "a", {
        owner: bytes(1),
        rank: 2,
        done: true,
        colour: "RED",
        data: bytes(0x12, 0x34),
      });
      changes.set("Entry", "b", {
        owner: bytes(1),
        rank: 1,
        done: false,
        colour: "GREEN",
        data: bytes(0x23),
      });
    });
    addBlock(store, 20, (changes) => {
      changes.set("Owner", "0x01", { balance: 2n ** 200n });
      changes.set("Entry", "c", { owner: bytes(2), rank: 2 });
      changes.set("Entry", "d", { rank: -3 });
    });
  });

  it("writes each scalar as graph-node does, and follows references both ways", async () => {
    const query = `query ($id: ID!) { entry(id: $id) { rank done colour data owner {
      id balance tags entries(orderBy: rank, first: 1) { id } } } none: owner(id: "FF") { id } }`;
    const owner = { id: "0x01", balance: String(2n ** 200n), tags: ["x", "y"], entries: [{ id: "b" }] };
    assert.deepEqual(await ask(query, { id: "a" }), {
      data: { entry: { rank: 2, done: true, colour: "RED", data: "0x1234", owner }, none: null },
    });
  });

  for (const [field, args, expected] of [
    ["owners", "where: {}", "123"],
    ["owners", 'where: {id_gt: "0x01", id_lte: "03"}', "23"],
    ["owners", 'where: {id_gt: ""}', "123"],
    ["owners", "where: {balance_gt: 9}", "12"],
    ["owners", 'where: {balance_lt: "-5"}', "3"],
    ["owners", 'where: {balance_in: [10, "11"]}', "2"],
    ["owners", "where: {balance_not_in: [10]}", "13"],
    ["owners", "where: {balance_not_in: []}", ""],
    ["owners", "where: {name: null}", "3"],
    ["owners", "where: {name_not: null}", "12"],
    ["owners", 'where: {name_not: "Alice"}', "2"],
    ["owners", `where: {name: "' OR 1 = 1 --"}`, ""],
    ["owners", 'where: {name_contains: "ali"}', ""],
    ["owners", 'where: {name_contains_nocase: "ali"}', "1"],
    ["owners", 'where: {name_contains: "*"}', "2"],
    ["owners", 'where: {name_contains: "l_c"}', "1"],
    ["owners", 'where: {name_contains: "l\\\\_c"}', ""],
    ["owners", 'where: {name_contains: "lic%"}', ""],
    ["owners", 'where: {name_starts_with: "Al"}', "1"],
    ["owners", 'where: {name_not_ends_with_nocase: "CE"}', "2"],
    ["owners", 'where: {tags: ["y"]}', "2"],
    ["owners", 'where: {tags_contains: ["y", "x"]}', "1"],
    ["owners", 'where: {tags_not_contains: ["x", "z"]}', "2"],
    ["owners", "where: {or: [{balance: 10}, {and: [{name: null}, {balance_lt: 0}]}]}", "23"],
    ["owners", "where: {entries_: {rank: 2}}", "12"],
    ["owners", "where: {_change_block: {number_gte: 11}}", "1"],
    ["entries", 'where: {owner: "0x01", done: false}', "b"],
    ["entries", 'where: {owner_: {name_starts_with: "b"}}', "c"],
    ["entries", "where: {colour_in: [GREEN]}", "b"],
    ["entries", 'where: {data_contains: "0x23"}', "b"],
    ["entries", 'where: {data_not_contains: "0x23"}', "a"],
    ["owners", "orderBy: balance", "321"],
    ["owners", "orderBy: name", "123"],
    ["owners", "orderBy: name, orderDirection: desc", "321"],
    ["owners", "orderDirection: desc", "123"],
    ["entries", "orderBy: rank, orderDirection: desc", "cabd"],
    ["entries", "orderBy: owner__balance", "cabd"],
    ["entries", "orderBy: id, orderDirection: desc, first: 2, skip: 1", "cb"],
    ["entries", "block: {number: 19}", "ab"],
    ["entries", "block: {number_gte: 19}", "abcd"],
    ["owners", "block: {number: 10}, orderBy: balance", "312"],
  ] as const) {
    it(`selects ${field}(${args})`, async () => assert.equal(await ids(field, args), expected));
  }

  it("follows references at the block that was asked for", async () => {
    const { data } = await ask('{ entry(id: "a", block: {number: 10}) { owner { balance } } }');
    assert.equal(data.entry.owner.balance, "9");
  });

  it("reports its head in _meta", async () => {
    const { data } = await ask("{ _meta { block { number timestamp } deployment hasIndexingErrors } }");
    assert.deepEqual(data._meta, {
      block: { number: 20, timestamp: 1_020 },
      deployment: "toy",
      hasIndexingErrors: false,
    });
  });

  it("answers the standard introspection query", async () => {
    assert.ok(buildClientSchema((await ask(getIntrospectionQuery())).data).getType("Entry_filter"));
  });

  const doubling = Array.from(
    { length: 40 },
    (_, n) => `fragment f${n} on Owner { ...f${n + 1} ...f${n + 1} }`,
  );
  for (const [query, message] of [
    ["{ owners(first: 1001) { id } }", /`first` argument must be between 1 and 1000, but is 1001/],
    ["{ owners(first: 0) { id } }", /`first` argument/],
    ["{ owners(skip: 5001) { id } }", /`skip` argument must be between 0 and 5000/],
    ["{ owners(block: {number: 21}) { id } }", /has only indexed up to block number 20/],
    ['{ owners(block: {hash: "0x00"}) { id } }', /does not support block: \{hash}/],
    ["subscription { owners { id } }", /does not support subscriptions/],
    ["mutation { owners { id } }", /does not support mutations/],
    ["{ owners(where: {age: 1}) { id } }", /"age" is not defined/],
    ["{ owners(where: {name: null, or: []}) { id } }", /`or` cannot stand beside/],
    ["{ owners(where: {balance_gt: null}) { id } }", /balance_gt cannot be null/],
    ["{ owners(where: {balance: 1.5}) { id } }", /BigInt is a whole number/],
    ["{ owners(where: {entries_: {owner_: {}}}) { id } }", /child filters cannot be nested/],
    ['{ owners(where: {name: "a\\u0000"}) { id } }', /cannot hold NUL/],
    ['{ entries(where: {owner_contains_nocase: "01"}) { id } }', /applies to text/],
    ["{ owners(orderBy: entries) { id } }", /cannot order Owner by the list entries/],
    ['{ owner(id: "0x123") { id } }', /even number of hex digits/],
    [`{ owners(where: {name_contains: "${"%a".repeat(200)}"}) { id } }`, /at most 256 characters/],
    [`{ owners(where: {or: [${"{}".repeat(300)}]}) { id } }`, /at most 200 conditions/],
    [`{ ${"id ".repeat(3_000)} }`, /2000 tokens/],
    [`{ entries ${"{ owner { entries ".repeat(8)} { id } ${"}}".repeat(8)} }`, /at most 16 levels/],
    [`{ owners { ...f0 } } ${doubling.join(" ")} fragment f40 on Owner { id }`, /at most 1000 fields/],
    ["{ owners { ...loop } } fragment loop on Owner { ...loop }", /at most 1000 fields/],
    ["{ owners", /Syntax Error/],
  ] as const) {
    it(`refuses ${query.slice(0, 60)}`, async () => assert.match(await refusal(query), message));
  }

  it("refuses a query whose reply multiplies", async () => {
    const crowded = toyStore();
    addBlock(crowded, 1, (changes) => {
      changes.set("Owner", "0x01", { balance: 0n });
      for (let rank = 0; rank < 101; rank++) changes.set("Entry", `e${rank}`, { owner: bytes(1), rank });
    });
    const server = toyServer(crowded, { now: () => 0 }).ask;
    assert.equal((await server("{ entries { id } }")).data.entries.length, 100);
    const query = "{ entries { owner { entries { owner { entries { owner { id } } } } } } }";
    assert.match(await refusal(query, server), /costs more than 500000/);
  });

  it("stops a query that has run too long", async () => {
    let time = 0;
    const server = toyServer(store, { now: () => (time += 4_000) }).ask;
    assert.match(await refusal("{ entries { owner { id } } }", server), /took more than 10000 ms/);
  });

  it("answers from a failed subgraph only when asked to", async () => {
    const failed = toyServer(store, { failed: () => true }).ask;
    const errors = [{ message: "indexing_error" }];
    assert.deepEqual(await failed("{ owners { id } _meta { hasIndexingErrors } }"), {
      errors,
      data: { _meta: { hasIndexingErrors: true } },
    });
    const allowed = await failed("{ owners(first: 1, subgraphError: allow) { id } }");
    assert.deepEqual(allowed, { errors, data: { owners: [{ id: "0x01" }] } });
  });

  it("does not pass off an index that has not begun as an empty one", async () => {
    assert.match(await refusal("{ owners { id } }", toyServer(toyStore()).ask), /has not started syncing/);
  });

  for (const [method, body, status] of [
    ["POST", "not json", 400],
    ["POST", '{"query": 1}', 400],
    ["POST", " ".repeat(300_000), 413],
    ["GET", undefined, 405],
  ] as const) {
    it(`answers ${status} to ${method} ${body?.slice(0, 12).trim() ?? ""}, readably for any page`, async () => {
      const reply = await app.request("/subgraphs/name/tml", { method, body });
      assert.deepEqual([reply.status, reply.headers.get("access-control-allow-origin")], [status, "*"]);
      assert.equal(typeof ((await reply.json()) as any).errors[0].message, "string");
    });
  }

  it("lets a page on another origin post JSON", async () => {
    const headers = { origin: "http://localhost:1", "access-control-request-headers": "content-type" };
    const reply = await app.request("/", { method: "OPTIONS", headers });
    assert.deepEqual(
      [reply.status, reply.headers.get("access-control-allow-headers")],
      [204, "content-type"],
    );
  });
});
