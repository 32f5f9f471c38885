"""The price sources that feed a contract. Each kind is listed in targets/input_kinds.py."""
