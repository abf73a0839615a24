"""`python app.py` with a password and a prefix, given requests that no page would send."""

import base64
import gzip
import json
import os
import re
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.app.hosting.client import CALLBACK, Client, callback_body, problem, tune_body
from tests.app.hosting.servers import running, until
from tests.browser.driver import free_port
from tests.outcomes import reached, reaches
from tests.runs import ROOT

PASSWORD = "pâss: word"
LEFT_IN_THE_ENVIRONMENT = {
    "DASH_DEBUG": "true",
    "DASH_UI": "true",
    "DASH_HOT_RELOAD": "true",
    "DASH_MCP_ENABLED": "true",
    "DASH_SHARED_STORAGE": "local",
}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("guards") / "log"


@pytest.fixture(scope="module")
def server(log):
    port = free_port()
    variables = {
        "AUTOTUNE_LAB_PASSWORD": PASSWORD,
        "AUTOTUNE_LAB_URL_PREFIX": "/lab",
        "AUTOTUNE_LAB_MAX_UPLOAD_BYTES": str(2**20),
    }
    words = [sys.executable, "app.py", "--port", str(port)]
    environment = os.environ | LEFT_IN_THE_ENVIRONMENT | variables
    with running(words, port, log, cwd=ROOT, env=environment) as started:
        yield started


@pytest.fixture(scope="module")
def client(server):
    return Client(server.address + "/lab/", PASSWORD)


@pytest.fixture(scope="module")
def dependencies(client):
    return json.loads(client.request("/_dash-dependencies").data)


def test_it_prints_its_loopback_address(server, log):
    until(lambda: f"{server.address}/lab/" in log.read_text())


@pytest.mark.parametrize("prefix", ["/lab", ""], ids=["passed on", "stripped"])
@pytest.mark.parametrize("password", [None, "", "pâss", PASSWORD + "x"])
def test_without_the_password_every_route_refuses(server, client, prefix, password):
    linked = re.findall(r'(?:src|href)="/lab(/[^"]*)"', client.request("/").data.decode())
    assert any("/assets/" in path for path in linked)
    own = ["/", "/_dash-layout", "/_dash-dependencies", "/_reload-hash", "/_favicon.ico"]
    near = ["/health/", "/healthy", "/health/../_dash-layout", "/assets/health", "/?/health"]
    stranger = Client(server.address + prefix, password)
    for path in (*linked, *own, *near, "/static/x"):
        reply = stranger.request(path)
        assert reply.status == 401, path
        assert reply.headers["WWW-Authenticate"].startswith("Basic")
    assert stranger.request(CALLBACK, client.tune_request({})).status == 401
    assert stranger.request("/health").data == b"OK"


@pytest.mark.parametrize("header", ["Basic", "Basic !!", "Bearer x", 'Digest password="x"', "\xff"])
def test_odd_credentials_are_refused(server, header):
    stranger = Client(server.address)
    stranger.headers["Authorization"] = header
    assert stranger.request("/").status == 401


@pytest.mark.parametrize("prefix", ["/lab", ""], ids=["passed on", "stripped"])
def test_with_the_password_it_tunes(server, prefix):
    client = Client(server.address + prefix, PASSWORD)
    assert not problem(client.tune())
    asset = client.request("/assets/base.css")
    assert asset.status == 200
    assert asset.headers["X-Content-Type-Options"] == "nosniff"
    assert "private" in asset.headers["Cache-Control"]


@pytest.mark.parametrize(("scheme", "secure"), [("https", True), ("http", False)])
def test_the_cookie_is_secure_behind_a_proxy_for_https(server, scheme, secure):
    client = Client(server.address + "/lab/", PASSWORD)
    client.headers["X-Forwarded-Proto"] = scheme
    assert ("Secure" in client.request("/").headers["Set-Cookie"]) == secure


def test_what_we_do_not_use_is_off(client):
    page = client.request("/")
    config = json.loads(re.search(r'id="_dash-config"[^>]*>(.*?)</', page.data.decode())[1])
    assert config["disable_version_check"]
    assert not config["ui"]
    assert not config["stream"]["enabled"]
    assert not {"hot_reload", "websocket"} & set(config)
    assert client.request("/_mcp", b"{}").status == 405
    assert "unsafe" not in re.search("script-src[^;]*", page.headers["Content-Security-Policy"])[0]


def test_a_request_past_the_size_limit(client, dependencies):
    def upload(size):
        contents = "data:;base64," + base64.b64encode(bytes(size)).decode()
        body = callback_body(dependencies, "tune-upload", contents)
        return client.request(CALLBACK, json.dumps(body))

    assert upload(2**20).status == 200
    refused = upload(2**21)
    assert refused.status == 413
    assert b"files of up to 1 MB" in refused.data


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"\xff",
        b"null",
        b"[]",
        b'"secret"',
        b"[" * 10**5,
        b"9" * 10**5,
        b"[0]," * 400_000,
    ],
    ids=range(9),
)
def test_a_body_that_is_no_callback(client, body):
    assert client.request(CALLBACK, body).status == 400


@pytest.mark.parametrize(
    "change",
    [
        {"output": "secret.data"},
        {"output": "address.data"},
        {"inputs": []},
        {"outputs": None},
        {"changedPropIds": ["{secret"]},
        {"streamDownlink": "secret"},
    ],
)
def test_a_callback_of_the_wrong_shape(client, dependencies, change, log):
    reply = client.request(CALLBACK, json.dumps(tune_body(dependencies, {}) | change))
    assert reply.status == 400
    assert "Refused" in log.read_text()
    assert "secret" not in log.read_text()


def test_only_plain_json_is_taken(server, client):
    body = client.tune_request({})
    for header, sent in (
        ({"Content-Type": "text/plain"}, body),
        ({"Content-Encoding": "gzip"}, gzip.compress(body)),
    ):
        other = Client(server.address, PASSWORD)
        other.headers |= header
        assert other.request(CALLBACK, sent).status == 415


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=5,
)


@pytest.mark.slow
@reaches(answer=8, refusal=100)
@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(data=st.data())
def test_any_damage_to_a_request_gets_an_answer_or_a_refusal(client, dependencies, data):
    trigger, value = data.draw(
        st.sampled_from(
            [
                ({"form": "tune", "store": "values"}, {"plant.delay": "1", "view": "result"}),
                ("tune-upload", "data:;base64,e30="),
                ("_pages_location", "/lab/"),
            ]
        )
    )
    body = holder = callback_body(dependencies, trigger, json.loads(json.dumps(value)))
    while True:
        key = data.draw(
            st.sampled_from(list(holder if isinstance(holder, dict) else range(len(holder))))
        )
        if not (
            isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 4))
        ):
            break
        holder = holder[key]
    if data.draw(st.integers(0, 4)):
        holder[key] = data.draw(ANY_JSON)
    else:
        del holder[key]
    status = client.request(CALLBACK, json.dumps(body)).status
    assert status < 500
    reached("answer" if status < 400 else "refusal")
