import { buildModule } from "@nomicfoundation/hardhat-ignition/modules";

/**
 * All four contracts, as a deployment of your own. Ignition's CREATE2 factory is not that of `tml deploy`, so
 * `--strategy create2` gives the same addresses on every chain, but not those that `presetNetwork` names.
 */
export default buildModule("TML", (m) => {
  const anchor = m.contract("TMLAnchor");
  // The anchor's constructor creates these two.
  const keys = m.contractAt("KeyRegistry", m.staticCall(anchor, "keys"));
  const delegations = m.contractAt("DelegationRegistry", m.staticCall(anchor, "delegations"));
  const profiles = m.contract("ModelProfileRegistry", [anchor]);
  return { anchor, keys, delegations, profiles };
});
