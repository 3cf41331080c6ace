/** Bundles the watchdog page into `dist/`. The verifier is a chunk of its own, fetched on first use. */
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { build, type Plugin } from "esbuild";
import { BUNDLE_DIR } from "../src/watchdog/site";

/** esbuild keeps every translation of zod's messages, which would be half of the page. */
const englishOnly: Plugin = {
  name: "english-only",
  setup(bundle) {
    bundle.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, ({ path }) => ({
      contents: 'export { default as en } from "./en.js";',
      resolveDir: dirname(path),
    }));
  },
};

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
    plugins: [englishOnly],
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
