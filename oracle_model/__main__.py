"""`python -m oracle_model` is the `oracle-model` command."""

from oracle_model.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
