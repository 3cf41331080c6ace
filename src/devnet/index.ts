export { startAnvil, type Anvil, type AnvilOptions } from "./anvil";
export { startCalendar, type TestCalendar, type TestCalendarOptions } from "./calendar";
export { runDemo, type DemoOptions, type DemoStep } from "./demo/demo";
export { startStack, type Stack, type StackOptions } from "./stack";
export { startSubgraph, type Subgraph, type SubgraphOptions, type SubgraphStatus } from "./subgraph/start";
