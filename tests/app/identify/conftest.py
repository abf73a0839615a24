import base64

import pytest

from autotune_app.factory import create_app
from autotune_app.hosting.visitors import COOKIE
from autotune_app.identify.downloads import download
from autotune_app.identify.form import FORM
from autotune_app.identify.view import build_view

ANN, TICKET = "a" * 32, "c" * 32


@pytest.fixture(scope="module")
def server():
    return create_app().server


@pytest.fixture
def ask(server, tmp_path, monkeypatch):
    """Sends the page's request as one visitor, with a file's contents if there are any."""
    monkeypatch.setenv("AUTOTUNE_LAB_CACHE_DIR", str(tmp_path))

    def send(values, file=None, visitor=ANN, kind=None):
        request = {"values": values, "ticket": TICKET, "kind": kind}
        if file is not None:
            request["contents"] = "data:;base64," + base64.b64encode(file).decode()
        with server.test_request_context(headers={"Cookie": f"{COOKIE}={visitor}"}):
            return download(request, FORM.read(values)) if kind else build_view(request)

    return send
