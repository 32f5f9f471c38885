"""Keeping a node's URL, which often holds a key, out of every message."""

import re
from base64 import b64encode
from urllib.parse import unquote

URL = re.compile(r"(?:https?|wss?)://\S+", re.IGNORECASE)
_LEAST_SECRET = 4
"""Shorter parts of a URL, such as "v2", are no keys."""


def without_secrets(message: str, url: str) -> str:
    """The message with the URL, and each part of it that may be an API key, masked.

    RPC providers and HTTP libraries both repeat such parts in their errors.
    """
    message = re.sub(r"(?i)(https?|wss?):/+[^\s)\"']+", "the node's URL", message)
    address, _, rest = url.partition("://")[2].partition("/")
    login, _, host = address.rpartition("@")
    # The last two labels of the host are the provider's own name.
    own_labels = host.partition("?")[0].split(".")[:-2]
    parts = [*re.split(r"[:/?&=#]", f"{login}/{rest}/{host.partition('?')[2]}"), *own_labels]
    secrets = {form for part in parts for form in (part, unquote(part))}
    secrets.add(b64encode(unquote(login).encode()).decode())
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _LEAST_SECRET:
            message = re.sub(re.escape(secret), "***", message, flags=re.IGNORECASE)
    return message
