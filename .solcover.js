module.exports = {
  skipFiles: ["test"],
  istanbulReporter: ["text", "json-summary", "html"],
  // The instrumented code needs the stack allocation of the Yul optimizer.
  configureYulOptimizer: true,
  // Left out: tests of size and gas, which instrumented code fails, and the random ones, which it slows to minutes.
  mocha: { grep: /a random history|random trees|Ignition module|integrator's kit/, invert: true },
};
