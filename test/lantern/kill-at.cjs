// Preloaded into a command: sends it SIGKILL just before or just after its TML_KILL_AT-th lasting effect.
const files = require("node:fs/promises");

let left = Number(process.env.TML_KILL_AT);

function point() {
  if (--left === 0) process.kill(process.pid, "SIGKILL");
}

function watch(owner, name, lasts = () => true) {
  const original = owner[name];
  owner[name] = async (...args) => {
    if (!lasts(...args)) return original(...args);
    point();
    const result = await original(...args);
    point();
    return result;
  };
}

watch(files, "rename");
watch(files, "link");
watch(files, "rm", (path) => !String(path).endsWith(".tmp"));
watch(globalThis, "fetch", (url, { method }) => method === "POST" && String(url).includes("/v1/"));
