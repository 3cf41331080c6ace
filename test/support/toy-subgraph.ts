import { zeroHash } from "viem";
import { createServer, type ServerOptions } from "../../src/devnet/subgraph/graphql/server";
import { parseModel } from "../../src/devnet/subgraph/model";
import { BlockChanges } from "../../src/devnet/subgraph/store/block-changes";
import { Store } from "../../src/devnet/subgraph/store/store";

/** A schema with one field of each kind that the host supports. */
export const TOY_SCHEMA = `
  enum Colour { RED GREEN }
  type Owner @entity(immutable: false) {
    id: Bytes!
    name: String
    balance: BigInt!
    tags: [String!]
    entries: [Entry!]! @derivedFrom(field: "owner")
  }
  type Entry @entity(immutable: true) {
    id: String!
    owner: Owner
    rank: Int!
    done: Boolean
    colour: Colour
    data: Bytes
  }`;

export function toyStore(path = ":memory:", identity = "toy") {
  return new Store(path, parseModel(TOY_SCHEMA), identity);
}

/** Adds a block whose handlers do `work`. */
export function addBlock(store: Store, number: number, work: (changes: BlockChanges) => void) {
  const changes = new BlockChanges(store);
  work(changes);
  store.transaction(() => {
    changes.write(number);
    store.advance({ number, hash: zeroHash, parentHash: zeroHash, timestamp: 1_000 + number }, true);
  });
}

/** The GraphQL server over `store`, with no socket. */
export function toyServer(store: Store, options: Partial<ServerOptions> = {}) {
  const onFault = (error: Error) => {
    throw error;
  };
  const app = createServer({ store, deployment: "toy", failed: () => false, onFault, ...options });
  const ask = async (query: string, variables?: object): Promise<any> =>
    (await app.request("/", { method: "POST", body: JSON.stringify({ query, variables }) })).json();
  return { app, ask };
}
