"""The shared password, and the headers that tell a browser what the pages may do."""

import hmac

from dash import Dash
from flask import Flask, Response, request

from autotune_app.hosting.error_responses import error_response
from autotune_app.hosting.settings import settings

_CONTENT_POLICY = {
    "default-src": "'self'",
    # Plotly, MathJax and the tables write style sheets as they draw.
    "style-src": "'self' 'unsafe-inline'",
    # Plotly saves a picture by way of these.
    "img-src": "'self' data: blob:",
    "font-src": "'self' data:",
    "object-src": "'none'",
    "base-uri": "'none'",
    "form-action": "'self'",
    "frame-ancestors": "'self'",
}
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
}


def attach_security(app: Dash) -> None:
    server: Flask = app.server
    password = settings().password.encode(errors="surrogateescape")

    @server.before_request
    def ask_for_password() -> Response | None:
        if not password or request.path == f"/{app.config.health_endpoint}":
            return None
        credentials = request.authorization
        attempt = credentials.password if credentials and credentials.type == "basic" else None
        if hmac.compare_digest((attempt or "").encode(), password):
            return None
        response = error_response(401, "Autotune Lab needs its password. Any user name will do.")
        response.headers["WWW-Authenticate"] = 'Basic realm="Autotune Lab", charset="UTF-8"'
        return response

    @server.after_request
    def add_headers(response: Response) -> Response:
        # Dash adds the last of its inline scripts during the first request.
        policy = {**_CONTENT_POLICY, "script-src": " ".join(["'self'", *app.csp_hashes()])}
        response.headers["Content-Security-Policy"] = "; ".join(map(" ".join, policy.items()))
        response.headers.update(_HEADERS)
        if password:
            response.cache_control.private = True  # Or a proxy could hand it to anyone.
        if response.mimetype == "text/html":
            response.cache_control.no_store = True
        return response
