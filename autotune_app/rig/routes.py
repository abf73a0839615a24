"""The rig's routes, which only `serve --rig` has. No request names a port, a file or a number."""

import hmac
import io
import time
from http import HTTPStatus

from flask import Flask, Response, current_app, has_app_context, jsonify, request, send_file

from autotune_app.hosting.error_responses import error_response
from autotune_app.rig.client import RigClient
from autotune_app.rig.process import ACTIONS, HEARTBEAT

KEY_HEADER = "Operator-Key"
# The server sets the operator's polling rate, since a browser slows the timers of a hidden tab.
_POLL_DELAY_SECONDS = 0.2
_WATCH_ONLY_TEXT = "This browser only watches. The link that the server printed operates the rig."


def current_rig_client() -> RigClient | None:
    return current_app.extensions.get("rig") if has_app_context() else None


def attach_rig(server: Flask, client: RigClient) -> None:
    server.extensions["rig"] = client

    def is_operator() -> bool:
        sent_key = request.headers.get(KEY_HEADER, "")
        return hmac.compare_digest(sent_key.encode(), client.operator_key.encode())

    @server.get("/_rig/state")
    def rig_state() -> Response:
        if from_operator := is_operator():
            client.send(HEARTBEAT)
            time.sleep(_POLL_DELAY_SECONDS)
        since_row = min(max(request.args.get("since", 0, type=int), 0), 2**62)
        state = client.state(since_row, request.args.get("run", ""))
        response = jsonify(state | {"operates": from_operator})
        response.cache_control.no_store = True
        return response

    @server.post("/_rig/actions/<action>")
    def rig_action(action: str) -> Response:
        if not is_operator():
            return error_response(HTTPStatus.FORBIDDEN, _WATCH_ONLY_TEXT)
        variant = request.args.get("variant", client.rig.default_variant)
        if action not in (*ACTIONS, "autotune") or variant not in client.variants:
            return error_response(HTTPStatus.NOT_FOUND, "The rig has no such action.")
        client.send(action, variant)
        return Response(status=HTTPStatus.NO_CONTENT)

    @server.get("/_rig/record")
    def rig_record() -> Response:
        try:
            data = client.record_path.read_bytes()
        except OSError:
            return error_response(HTTPStatus.NOT_FOUND, "There is no record.")
        whole_rows = io.BytesIO(data[: data.rfind(b"\n") + 1])
        return send_file(whole_rows, "text/csv", as_attachment=True, download_name="rig-record.csv")
