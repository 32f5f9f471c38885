"""From a project or an address to its oracles, their targets and their audits."""
