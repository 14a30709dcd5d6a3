"""A short name for some content, which changes whenever the content does."""

import hashlib
import json
from collections.abc import Iterable


def digest(parts: Iterable[object]) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(part if isinstance(part, bytes) else json.dumps(part, default=str).encode())
    return total.hexdigest()[:24]
