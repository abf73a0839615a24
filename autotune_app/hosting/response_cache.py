"""Caches callback responses for all users, and sends only the parts that a browser lacks.

A response is split into parts, such as a curve or a layout. `assets/answer-parts.js` sends the
hashes of the parts that it has in the header `Held-Parts`. The reply lists all its hashes in the
header `Parts`, and has a line for each part, which is empty if the browser has that part.
"""

import hashlib
import json
import secrets
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from flask import Response, g, request
from pydantic import TypeAdapter

from autotune_app.hosting.cache import cached_bytes
from autotune_app.hosting.settings import Settings, settings

Callback = TypeVar("Callback", bound=Callable[..., Any])

# Where a part begins. Any split is correct; this one separates changing from constant data.
_CURVE_START = b'"bdata":'
_OTHER_PART_STARTS = (b'"layout":', b'"meta":', b'"xaxis":{', b'"hidden":', b'"contents":')
# Their names must fit a proxy's buffer for headers.
_MAX_PARTS = 200
_JSON_ADAPTER = TypeAdapter[Any](Any)
_settings_text = lru_cache(maxsize=1)(Settings.__repr__)


def cacheable(callback: Callback) -> Callback:
    """Marks a callback whose answer depends on its inputs alone."""
    callback.is_cacheable = True  # type: ignore[attr-defined]
    return callback


def is_cacheable(callback: Mapping[str, Any]) -> bool:
    return hasattr(callback["callback"], "is_cacheable")


def cached_response(dispatch: Callable[[], Response]) -> Response:
    call = request.get_json()
    key = json.dumps([_settings_text(settings()), call["outputs"], call["inputs"]], sort_keys=True)
    body = cached_bytes(key, lambda: _split_body(dispatch))
    if "Held-Parts" in request.headers and len(parts := body.split(b"\n")) <= _MAX_PARTS:
        browser_hashes = set(request.headers["Held-Parts"].split())
        hashes = [hashlib.sha256(part).hexdigest()[:14] for part in parts]
        pairs = zip(hashes, parts, strict=True)
        text = b"\n".join(b"" if digest in browser_hashes else part for digest, part in pairs)
        return Response(text, headers={"Parts": " ".join(hashes)}, mimetype="text/plain")
    return Response(body, mimetype="application/json")


def preserialised(value: object) -> object:
    """Serialise a large output of a cached callback, several times faster than Dash would.
    Returns a placeholder, which `cached_response` replaces with the JSON."""
    try:
        text = _JSON_ADAPTER.dump_json(value)
    except ValueError:  # A component, or text that is not Unicode.
        return value
    placeholder = secrets.token_hex()
    g.setdefault("preserialised", {})[f'"{placeholder}"'.encode()] = text
    return placeholder


def _split_body(dispatch: Callable[[], Response]) -> bytes:
    """A line for each part. Compact JSON has no line break of its own."""
    body = dispatch().get_data()
    for placeholder, text in g.pop("preserialised", {}).items():
        body = body.replace(placeholder, text)
    head, *curves = body.split(_CURVE_START)
    ends = [head, *curves[-1:]]
    for start in _OTHER_PART_STARTS:
        ends = [text.replace(start, b"\n" + start, 1) for text in ends]
    return (b"\n" + _CURVE_START).join([ends[0], *curves[:-1], *ends[1:]])
