// A node needs none of the project's plugins or compilers, and starts much sooner without them.
module.exports = {
  paths: { root: "../.." },
  networks: { hardhat: { hardfork: "cancun", loggingEnabled: false } },
};
