"""Refuses a callback request that Dash's own script would not have sent, and ends one that takes
too long or that nobody waits for.

Dash takes the shape of a request on trust, and fails on anything else with a traceback.
"""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from dash import Dash
from flask import request
from werkzeug.exceptions import BadRequest, ServiceUnavailable, UnsupportedMediaType

from autotune_app.hosting.disconnects import disconnect_checker
from autotune_app.hosting.overload import let_others_compute, turn_to_compute
from autotune_app.hosting.response_cache import cached_response, is_cacheable
from autotune_app.hosting.settings import settings, settings_read_once
from autotune_core.basics import ComputationTimeout, check_deadline, time_limit

# Parsed, a small JSON value takes twenty times its length in memory.
MAX_REQUEST_VALUES = 500_000
CALLBACK_ROUTE = "/_dash-update-component"
_LOCATION_ID = "_pages_location"
_LIST_WILDCARDS = (["ALL"], ["ALLSMALLER"])
_STREAMING_KEYS = {"streamDownlink", "streamCancel", "streamConnection"}

Declaration = Mapping[str, str]
"""The `id` and `property` of a callback's input, state or output. A pattern's id is JSON."""


def install_callback_guard(app: Dash) -> None:
    dispatch = app.server.view_functions[CALLBACK_ROUTE]

    def dispatch_in_turn() -> Any:
        with turn_to_compute():
            check_deadline()
            return dispatch()

    @settings_read_once()
    def checked_dispatch() -> object:
        _check_request(app.callback_map)
        callback = app.callback_map[request.get_json()["output"]]
        seconds = settings().max_request_seconds
        is_abandoned = disconnect_checker(request.environ)

        def poll() -> bool:
            let_others_compute()
            return is_abandoned()

        try:
            with time_limit(seconds, poll):
                if is_cacheable(callback):
                    return cached_response(dispatch_in_turn)
                return dispatch_in_turn()
        except ComputationTimeout:
            if is_abandoned():  # A newer request has replaced it, or its page has gone.
                return "", HTTPStatus.NO_CONTENT
            raise ServiceUnavailable(
                f"The server gave up after {seconds:g} s. Ask for less: a shorter run or "
                "recording, fewer events, or fewer runs side by side."
            ) from None

    app.server.view_functions[CALLBACK_ROUTE] = checked_dispatch


def _check_request(callbacks: Mapping[str, Any]) -> None:
    # No form on another site can send JSON, so this also stops forged requests.
    if not request.is_json or request.content_encoding:
        raise UnsupportedMediaType("A callback takes uncompressed JSON.")
    if sum(map(request.get_data().count, (b",", b"[", b"{"))) > MAX_REQUEST_VALUES:
        raise BadRequest(f"The request holds more than {MAX_REQUEST_VALUES:,} values.")
    try:
        body = request.get_json()
        is_valid = _is_valid_call(body, callbacks[body["output"]])
    except (BadRequest, LookupError, TypeError, ValueError, RecursionError):
        is_valid = False
    if not is_valid:
        raise BadRequest("The server does not know this request. Reload the page.")


def _is_valid_call(body: dict[str, Any], callback: Mapping[str, Any]) -> bool:
    """Whether `body` matches the callback. A malformed one may raise an error instead."""
    changed_ids = body.get("changedPropIds", [])
    return (
        "callback" in callback  # Or else it runs in the browser.
        and _STREAMING_KEYS.isdisjoint(body)
        and _all_match(body.get("inputs", []), callback["inputs"])
        and _all_match(body.get("state", []), callback["state"])
        and (callback["no_output"] or _outputs_match(body["outputs"], callback["output"]))
        and isinstance(changed_ids, list)
        and all(_is_input_name(name, callback["inputs"]) for name in changed_ids)
    )


def _outputs_match(received: object, outputs: Any) -> bool:
    if isinstance(outputs, list | tuple):
        return _all_match(received, [output.to_dict() for output in outputs])
    return _matches_declaration(received, outputs.to_dict())


def _all_match(received: object, declarations: Sequence[Declaration]) -> bool:
    return isinstance(received, list) and all(
        _matches_declaration(*pair) for pair in zip(received, declarations, strict=True)
    )


def _matches_declaration(received: object, declaration: Declaration) -> bool:
    pattern = _parse_id(declaration["id"])
    if isinstance(pattern, dict) and any(part in _LIST_WILDCARDS for part in pattern.values()):
        return isinstance(received, list) and all(
            _item_matches(each, pattern, declaration) for each in received
        )
    return _item_matches(received, pattern, declaration)


def _item_matches(received: object, pattern: object, declaration: Declaration) -> bool:
    return (
        isinstance(received, dict)
        and isinstance(received["property"], str)
        # A shared output's property ends in a hash.
        and received["property"].partition("@")[0] == declaration["property"]
        and _id_matches(received["id"], pattern)
        and (pattern != _LOCATION_ID or _is_valid_location(received))
    )


def _is_valid_location(received: dict[str, Any]) -> bool:
    """Whether the URL's path or query is text, as Dash's router requires."""
    is_optional = received["property"] == "search"
    return isinstance(received.get("value"), str | None if is_optional else str)


def _id_matches(received: object, pattern: object) -> bool:
    if not isinstance(pattern, dict) or not isinstance(received, dict):
        return received == pattern
    return received.keys() == pattern.keys() and all(
        isinstance(received[key], str | int | float)
        if isinstance(part, list)
        else received[key] == part
        for key, part in pattern.items()
    )


def _is_input_name(name: object, inputs: Sequence[Declaration]) -> bool:
    if not isinstance(name, str):
        return False
    received_id = _parse_id(name.rpartition(".")[0])
    patterns = (_parse_id(each["id"]) for each in inputs)
    # When the last component of a pattern goes, the pattern itself may be named.
    return any(received_id == pattern or _id_matches(received_id, pattern) for pattern in patterns)


def _parse_id(component_id: str) -> object:
    return json.loads(component_id) if component_id.startswith("{") else component_id
