import { isolated } from "./isolate";

const { measureLatency } = isolated<typeof import("./latency")>("latency");
const { measureGates } = isolated<typeof import("./gates")>("gates");
const { measureThroughput } = isolated<typeof import("./throughput")>("throughput");
const { measureGas } = isolated<typeof import("./gas")>("gas");
const { measureScale } = isolated<typeof import("./scale")>("scale");
const { measureRelayer } = isolated<typeof import("./relayer")>("relayer");
const { measurePqai } = isolated<typeof import("./pqai")>("pqai");
const { measureJep } = isolated<typeof import("./jep")>("jep");

/** The benchmark's parts, in the order in which they run, each at its quick size or its full one. */
export const PARTS = {
  latency: (quick: boolean) => measureLatency({ decisions: quick ? 2_000 : 30_000 }),
  throughput: (quick: boolean) =>
    measureThroughput(quick ? { records: 32_768, rounds: 3 } : { records: 131_072, rounds: 7 }),
  gates: (quick: boolean) =>
    measureGates(
      quick
        ? { sets: ["all"], decisions: 1_000 }
        : { sets: ["none", "ctsPqai", "ktp", "jep", "all"], decisions: 10_000 },
    ),
  gas: () => measureGas(),
  jep: () => measureJep(),
  pqai: () => measurePqai(),
  relayer: (quick: boolean) => measureRelayer({ requests: quick ? 10 : 100 }),
  scale: (quick: boolean) => measureScale(quick ? [50_000] : [1_000_000, 10_000_000]),
};

export type Part = keyof typeof PARTS;
export type Figures = { [Name in Part]?: Awaited<ReturnType<(typeof PARTS)[Name]>> };
