import { buildModule } from "@nomicfoundation/hardhat-ignition/modules";

/** All four contracts. Deploy with `--strategy create2` for the same addresses on every chain. */
export default buildModule("TML", (m) => {
  const anchor = m.contract("TMLAnchor");
  // The anchor's constructor creates these two.
  const keys = m.contractAt("KeyRegistry", m.staticCall(anchor, "keys"));
  const delegations = m.contractAt("DelegationRegistry", m.staticCall(anchor, "delegations"));
  const profiles = m.contract("ModelProfileRegistry", [anchor]);
  return { anchor, keys, delegations, profiles };
});
