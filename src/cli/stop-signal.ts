/** Aborts on the first SIGINT or SIGTERM, so that a command can shut down in order. A second one kills. */
export function stopSignal(): AbortSignal {
  const abort = new AbortController();
  const stop = (): void => {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    abort.abort();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  return abort.signal;
}

/** Resolves once `signal` has aborted. */
export function stopped(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener("abort", () => resolve(), { once: true });
  });
}
