import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { config } from "hardhat";
import solc from "solc";

describe("the integrator's kit", () => {
  it("compiles with no dependency, no optimizer and Hardhat's default EVM version", () => {
    const read = (path: string) => readFileSync(join(config.paths.root, path), "utf8");
    const probes = ["contracts/test/GuardProbe.sol", "contracts/test/LibraryProbe.sol"];
    const input = {
      language: "Solidity",
      sources: Object.fromEntries(probes.map((path) => [path, { content: read(path) }])),
      settings: { evmVersion: "paris", outputSelection: { "*": { "*": ["evm.bytecode.object"] } } },
    };
    const output = JSON.parse(
      solc.compile(JSON.stringify(input), { import: (path: string) => ({ contents: read(path) }) }),
    );
    expect(output.errors).to.equal(undefined);
    expect(output.contracts[probes[0]!].GuardProbe.evm.bytecode.object).to.match(/^[0-9a-f]+$/);
  });
});
