/** Local test chains and services on loopback, and the embedded host of the subgraph. */
export type { Anvil } from "./anvil";
export type { TestCalendar } from "./calendar";
export { runDemo, type DemoOptions, type DemoStep } from "./demo/demo";
export { startStack, type Stack, type StackOptions } from "./stack";
export { startSubgraph, type Subgraph, type SubgraphOptions, type SubgraphStatus } from "./subgraph/start";
