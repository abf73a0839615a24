"""Campaigns from the page, on two gunicorn workers."""

import csv
import json
import re
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.app.hosting.client import CALLBACK, Client, callback_body, id_text
from tests.app.hosting.servers import gunicorn, until
from tests.processes import is_running

SLOW = 120
ENDLESS = {"own.kind": "json", "own.spec": json.dumps({"seeds": [*range(200)], "noise": 0.01})}
SHORT = {"own.kind": "json", "own.spec": json.dumps({"rules": ["pi-imc"], "ka": [1, 2]})}


class User(Client):
    def __init__(self, server):
        super().__init__(server.address)
        self.request("/campaign")
        self.callbacks = json.loads(self.request("/_dash-dependencies").data)

    def send(self, body):
        reply = self.request(CALLBACK, json.dumps(body).encode())
        assert reply.status == 200, reply
        return json.loads(reply.data)["response"]

    def press(self, button, values=None):
        """Start, Cancel, or the id of a button on a campaign's card."""
        body = callback_body(self.callbacks, "campaign-start", 1)
        body["inputs"][1]["value"], body["state"][0]["value"] = 1, values
        on_card = isinstance(button, dict)
        body["inputs"][2] = [{"id": button, "property": "n_clicks", "value": 1}] * on_card
        name = id_text(button) if on_card else f"campaign-{button}"
        return self.send(body | {"changedPropIds": [f"{name}.n_clicks"]})

    def refusal(self, button, values=None):
        return self.press(button, values)["campaign-refusal"]["children"]

    def sees(self):
        outputs = self.send(callback_body(self.callbacks, "campaign-poll", 1))
        return json.dumps(outputs, ensure_ascii=False)

    def done(self):
        found = re.search(r"([\d,]+) of [\d,]+ cases", self.sees())
        return int(found[1].replace(",", "")) if found else 0

    def job_id(self):
        return re.search(r'"job": "(\w+)"', self.sees())[1]

    def cancel(self):
        self.press("cancel")
        until(lambda: '"disabled": true' in self.sees())

    def cases(self):
        outputs = self.press({"job": self.job_id(), "action": "download"})
        lines = outputs["campaign-job-file"]["data"]["content"].splitlines()
        return [int(row["case"]) for row in csv.DictReader(lines)]


@pytest.fixture
def server(tmp_path):
    limits = {"AUTOTUNE_LAB_MAX_CAMPAIGNS": "1", "AUTOTUNE_LAB_MAX_CAMPAIGN_CASES": "1000000"}
    with gunicorn(tmp_path / "log", AUTOTUNE_LAB_CACHE_DIR=str(tmp_path), **limits) as started:
        until(lambda: len(started.workers()) == 2)
        yield started


def job_processes(server):
    return [child for worker in server.workers() for child in worker.children()]


@pytest.mark.slow
def test_one_of_a_crowd_gets_the_last_place_and_the_others_see_nothing_of_it(server):
    users = [User(server) for _ in range(6)]
    with ThreadPoolExecutor(len(users)) as crowd:
        refusals = list(crowd.map(lambda user: user.refusal("start", ENDLESS), users))
    ann = users.pop(refusals.index(""))
    assert sum("as many campaigns as it may at once (1)" in each for each in refusals) == 5
    assert ann.refusal("start", ENDLESS) == "" and len(job_processes(server)) == 1
    assert "You have a campaign running" in ann.refusal("start", SHORT)

    bob = users[0]
    bob.press("cancel")
    assert "plants" not in bob.sees() and '"disabled": false' in ann.sees()
    ann.cancel()
    for action in ("show", "download", "resume", "remove"):
        assert "no such campaign" in bob.refusal({"job": ann.job_id(), "action": action})
    assert "You cancelled it" in ann.sees()

    assert bob.refusal("start", SHORT) == ""
    until(lambda: "Finished: 348 cases" in bob.sees(), SLOW)
    assert bob.cases() == [*range(348)] and "Finished" not in ann.sees()


@pytest.mark.slow
def test_a_campaign_survives_its_worker_and_its_own_death_but_not_the_server(server):
    ann = User(server)
    ann.press("start", ENDLESS)
    until(ann.done, SLOW)
    (job,) = job_processes(server)
    family = [job, *job.children()]
    assert job.nice() >= 10 and max(each.nice() for each in family) == 19

    workers = server.workers()
    for worker in workers:
        worker.kill()
    until(lambda: not any(map(is_running, workers)))
    before = ann.done()
    until(lambda: ann.done() > before, SLOW)
    assert is_running(job) and job_processes(server) == []

    job.kill()
    until(lambda: not any(map(is_running, family)), SLOW)
    before = ann.done()
    until(lambda: ann.done() > before, SLOW)
    ann.cancel()
    assert ann.cases() == [*range(ann.done())]

    before = ann.done()
    assert ann.refusal({"job": ann.job_id(), "action": "resume"}) == ""
    until(lambda: ann.done() > before, SLOW)
    family = psutil.Process(server.process.pid).children(recursive=True)
    server.process.terminate()
    until(lambda: not any(map(is_running, family)))
