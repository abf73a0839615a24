"""Two gunicorn workers and a real Redis, with each part failing in turn."""

import contextlib
import json
import pickle
import secrets
import shutil
import signal
import threading

import pytest

from autotune_app.hosting.stores import RedisStore
from tests.app.hosting.client import Client, problem
from tests.app.hosting.servers import Redis, gunicorn, until

MARGIN = "autotuner.phase_margin"


@pytest.fixture(scope="module")
def redis():
    with Redis() as started:
        yield started


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("team")


@pytest.fixture(scope="module")
def server(redis, folder):
    with gunicorn(
        folder / "log",
        "tests.app.hosting.probe:server",
        AUTOTUNE_LAB_REDIS_URL=redis.url,
        AUTOTUNE_LAB_CACHE_DIR=str(folder / "cache"),
    ) as started:
        until(lambda: len(started.workers()) == 2)
        yield started


@pytest.fixture
def client(server, redis):
    """A visitor, once each worker is using Redis."""
    client = Client(server.address)
    for worker in server.workers():
        with only(worker, server):
            redis.client.flushall()
            until(lambda: draw(client, secrets.token_hex()) and redis.client.dbsize())
    redis.client.flushall()
    return client


@contextlib.contextmanager
def only(worker, server):
    """The other workers stand still, so that this one gets every request."""
    others = [other for other in server.workers() if other != worker]
    for other in others:
        other.suspend()
    until(lambda: all(other.status() == "stopped" for other in others))
    try:
        yield
    finally:
        for other in others:
            other.resume()


def from_each_worker(server, ask):
    answers = []
    for worker in server.workers():
        with only(worker, server):
            answers.append(ask())
    return answers


def draw(client, key):
    return json.loads(client.request(f"/probe/result/{key}").data)


def shown(client, margin):
    outputs = client.tune({MARGIN: margin})
    assert not problem(outputs)
    return outputs


def test_two_workers_share_results_through_redis(server, client, redis, folder):
    shutil.rmtree(folder / "cache", ignore_errors=True)
    first, second = from_each_worker(server, lambda: draw(client, "shared"))
    assert first["worker"] != second["worker"]
    assert first["token"] == second["token"]

    redis.client.config_resetstat()
    computed, cached = from_each_worker(server, lambda: shown(client, "51"))
    assert computed == cached
    assert redis.client.info("commandstats")["cmdstat_set"]["calls"] == 1
    assert all(redis.client.ttl(key) > 0 for key in redis.client.keys("*"))
    assert not list((folder / "cache").glob("results/*"))


def test_redis_stopped_mid_run_costs_only_speed(server, client, redis):
    expected = {margin: shown(client, margin) for margin in ("41", "42", "43", "44")}
    client.request("/probe/upload", b"before")
    redis.client.delete(*redis.client.keys("*")[:2])
    stopper = threading.Timer(0.01, redis.stop)
    stopper.start()
    try:
        assert {margin: shown(client, margin) for margin in expected} == expected
        stopper.join()
        uploads = from_each_worker(server, lambda: client.request("/probe/upload").data)
        assert uploads == [b"before"] * 2
        first, second = from_each_worker(server, lambda: draw(client, "in-the-folder"))
        assert first["token"] == second["token"]
    finally:
        stopper.join()
        redis.start()


def test_a_hanging_redis_is_waited_for_once_and_its_old_values_lose(server, client, redis, folder):
    expected = shown(client, "45")
    client.request("/probe/upload", b"old")
    already_logged = len((folder / "log").read_text())
    worker = server.workers()[0]
    with only(worker, server):
        redis.process.send_signal(signal.SIGSTOP)
        try:
            assert shown(client, "45") == expected
            assert client.request("/probe/upload", b"new").data == b"new"
        finally:
            redis.process.send_signal(signal.SIGCONT)
        until(lambda: "Redis answers again" in (folder / "log").read_text()[already_logged:])
    assert (folder / "log").read_text()[already_logged:].count("Redis does not answer") == 1
    assert from_each_worker(server, lambda: client.request("/probe/upload").data) == [b"new"] * 2


class Touches:
    """Creates a file if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("damage", ["cut", "digit", "empty", "pickle", "type"])
def test_a_corrupt_entry_is_computed_again(damage, client, redis, tmp_path):
    expected = shown(client, "46")
    (key,) = redis.client.keys("*")
    whole = redis.client.get(key)
    redis.client.delete(key)
    if damage == "type":
        redis.client.lpush(key, "a list")
    else:
        damaged = {
            "cut": whole[:-100],
            "digit": whole.replace(b'"K":', b'"K":1'),
            "empty": b"",
            "pickle": b"!" + pickle.dumps(Touches(tmp_path / "unpickled")),
        }
        redis.client.set(key, damaged[damage])
    assert shown(client, "46") == expected
    assert redis.client.get(key).endswith(whole[-100:])
    assert not (tmp_path / "unpickled").exists()


def test_a_full_redis_leaves_the_folder_to_share(server, client, redis):
    redis.client.config_set("maxmemory", 1)
    try:
        first, second = from_each_worker(server, lambda: draw(client, "full"))
    finally:
        redis.client.config_set("maxmemory", 0)
    assert first["token"] == second["token"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("CONFIG SET maxmemory 1", "OutOfMemoryError"),
        ("CONFIG SET min-replicas-to-write 1", "NOREPLICAS"),
        ("ACL SETUSER default -@write", "NoPermissionError"),
    ],
)
def test_writes_that_redis_refuses_are_logged_once_and_without_their_data(command, cause, caplog):
    with Redis() as own:
        store = RedisStore(own.url, 60)
        assert store.set("early", b"kept") and not caplog.records
        own.client.execute_command(*command.split())
        assert not any(store.set(f"secret {k}", b"secret") for k in range(3))
        assert store.get("early") == b"kept"
    assert [(record.levelname, record.args) for record in caplog.records] == [("WARNING", (cause,))]


def test_killed_workers_lose_no_ones_work(server, client):
    expected, drawn = shown(client, "47"), draw(client, "kept")
    client.request("/probe/upload", b"my recording")
    killed = server.workers()
    for worker in killed:
        worker.kill()
    until(lambda: len(set(server.workers()) - set(killed)) == 2)
    assert client.request("/probe/upload").data == b"my recording"
    assert draw(client, "kept")["token"] == drawn["token"]
    assert shown(client, "47") == expected


def test_two_users_never_see_each_others_uploads(server, client):
    other = Client(server.address)
    client.request("/probe/upload", b"mine")
    assert other.request("/probe/upload").data == b""
    other.request("/probe/upload", b"theirs")
    assert from_each_worker(server, lambda: client.request("/probe/upload").data) == [b"mine"] * 2


def test_a_cookie_that_we_did_not_make_is_replaced(server):
    client = Client(server.address)
    client.cookies["autotune_lab_visitor"] = "../other"
    cookie = client.request("/").headers["Set-Cookie"]
    assert "other" not in cookie
    assert "HttpOnly" in cookie
    assert "SameSite=Lax" in cookie
    assert "Set-Cookie" not in client.request("/").headers


def test_the_log_says_where_it_failed_but_not_on_what(client, folder):
    reply = client.request("/probe/fail?name=confidential", b"confidential")
    assert reply.status == 500
    assert b"confidential" not in reply.data
    until(lambda: "POST /probe/fail 500" in (folder / "log").read_text())
    log = (folder / "log").read_text()
    assert "in fail" in log
    assert "ValueError" in log
    assert "Booting worker" in log
    assert "confidential" not in log
