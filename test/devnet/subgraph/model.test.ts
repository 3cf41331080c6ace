import assert from "node:assert/strict";
import { parseModel } from "../../../src/devnet/subgraph/model";

describe("subgraph host: schema", () => {
  const withField = (field: string) => `type A @entity(immutable: true) { id: Bytes! ${field} }`;
  for (const [schema, name] of [
    [withField("price: BigDecimal!"), "the type BigDecimal"],
    [withField("at: Timestamp!"), "the type Timestamp"],
    [withField("others: [A!]!"), "stored lists of entities"],
    [withField("grid: [[Int!]!]!"), "lists of lists"],
    [withField('twin: A @derivedFrom(field: "id")'), "@derivedFrom on a single entity"],
    ["type A @entity { id: Int8! }", "ids of type Int8"],
    ["type A @entity(timeseries: true) { id: Bytes! }", "@entity(timeseries)"],
    ['type A @aggregation(source: "B") { id: Bytes! }', "@aggregation"],
    ['type _Schema_ @fulltext(name: "search")', "@fulltext"],
    ["interface A { id: Bytes! }", "InterfaceTypeDefinition"],
  ] as const) {
    it(`refuses ${name} by name`, () => {
      assert.throws(
        () => parseModel(schema),
        (error: any) => error.code === "UNSUPPORTED" && error.message.includes(name),
      );
    });
  }
});
