import assert from "node:assert/strict";
import type { Subgraph } from "../../src/devnet/subgraph/start";

/** Posts a query, and gives the whole reply. */
export async function postQuery(url: string, query: string, variables?: object): Promise<any> {
  return (await fetch(url, { method: "POST", body: JSON.stringify({ query, variables }) })).json();
}

/** Waits until all that has been mined is indexed, and gives a query's data. */
export async function queryIndexed(subgraph: Subgraph, query: string, variables?: object): Promise<any> {
  await subgraph.indexed(0, { timeoutMs: 100_000 });
  const { data, errors } = await postQuery(subgraph.url, query, variables);
  assert.equal(errors, undefined);
  return data;
}
