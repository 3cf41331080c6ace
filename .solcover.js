module.exports = {
  skipFiles: ["test"],
  istanbulReporter: ["text", "json-summary", "html"],
  // The instrumented code needs the stack allocation of the Yul optimizer.
  configureYulOptimizer: true,
};
