"""Tells browsers apart, so that each sees only its own uploads and campaigns."""

import re
import secrets

from flask import Response, g, request

from autotune_app.hosting.settings import settings

COOKIE = "autotune_lab_visitor"
_LIFETIME_SECONDS = 365 * 24 * 3600


def visitor_id() -> str:
    """32 random hex digits that stand for the browser making this request."""
    if "visitor" not in g:
        cookie = request.cookies.get(COOKIE, "")
        g.visitor = cookie if re.fullmatch("[0-9a-f]{32}", cookie) else secrets.token_hex(16)
    return str(g.visitor)


def with_cookie(response: Response) -> Response:
    # The page itself brings the cookie, so that its first callbacks agree on who is asking.
    needs_cookie = "visitor" in g or response.mimetype == "text/html"
    if needs_cookie and request.cookies.get(COOKIE) != visitor_id():
        response.set_cookie(
            COOKIE,
            visitor_id(),
            max_age=_LIFETIME_SECONDS,
            path=settings().url_prefix.rstrip("/") or "/",
            secure=_came_by_https(),
            httponly=True,
            samesite="Lax",
        )
    return response


def _came_by_https() -> bool:
    """It is accepted from any sender, since a false claim costs only that sender its cookie."""
    client_scheme = request.headers.get("X-Forwarded-Proto", "").partition(",")[0]
    return request.is_secure or client_scheme.strip().lower() == "https"
