/** Bundles the watchdog page into `dist/`. The verifier is a chunk of its own, fetched on first use. */
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { BUNDLE_DIR } from "../src/watchdog/site";

async function buildWeb(): Promise<void> {
  const source = (name: string): string => join(__dirname, "../src/watchdog/web", name);
  await rm(BUNDLE_DIR, { recursive: true, force: true });
  await build({
    entryPoints: [
      { in: source("main.tsx"), out: "watchdog" },
      { in: source("styles/index.css"), out: "watchdog" },
      { in: source("index.html"), out: "index" },
      { in: source("icon.svg"), out: "icon" },
    ],
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: BUNDLE_DIR,
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    target: "es2023",
    logLevel: "warning",
  });
}

buildWeb().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
