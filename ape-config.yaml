name: oracle-model

plugins:
  - name: solidity
  - name: foundry

# Of the contracts for tests, only the mock feed is of use here.
compile:
  exclude:
    - r".*testing/(?!Mock(Feed)?\.sol).*"

solidity:
  version: 0.8.39
  evm_version: shanghai
  via_ir: true
  optimization_runs: 1000000

ethereum:
  local:
    default_provider: foundry

foundry:
  host: auto
