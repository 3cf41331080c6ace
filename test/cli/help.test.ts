import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(__dirname, "../..");

describe("tml --help", () => {
  it("lists every command, and loads no package but the argument parser", () => {
    const script = `process.on("exit", () => console.log(Object.keys(require.cache).join("\\n")));
process.argv = [process.execPath, "--help"];
require("./dist/cli/main.js");`;
    const output = execFileSync(process.execPath, ["-e", script], { cwd: ROOT, encoding: "utf8" });
    for (const file of readdirSync(join(ROOT, "src/cli/commands"))) {
      assert.match(output, new RegExp(`^  ${file.replace(".ts", "")} `, "m"));
    }
    assert.deepEqual([...new Set(output.match(/(?<=node_modules\/)[^/]+/g))], ["commander"]);
  });
});
