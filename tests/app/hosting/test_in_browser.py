"""The pages in Chromium, under the content security policy, a prefix and a password."""

import pytest
from playwright.sync_api import expect

from tests.app.hosting.client import Client
from tests.app.hosting.servers import gunicorn, until
from tests.browser.driver import Visitor, chromium


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with gunicorn(
        tmp_path_factory.mktemp("browser") / "log",
        "tests.app.hosting.probe:server",
        AUTOTUNE_LAB_URL_PREFIX="/class/lab/",
        AUTOTUNE_LAB_PASSWORD="open sesame",
        AUTOTUNE_LAB_MAX_UPLOAD_BYTES=str(2**20),
    ) as started:
        yield started.address + "/class/lab"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


class WithPassword:
    def __init__(self, browser):
        self.browser = browser

    def new_context(self, **options):
        typed = {"username": "", "password": "open sesame"}
        return self.browser.new_context(http_credentials=typed, **options)


@pytest.fixture
def visitor(browser, server):
    """A refusal by the policy is a console error, and a request outside the prefix is noted."""
    visitor = Visitor(WithPassword(browser), server)
    yield visitor
    visitor.context.close()
    assert visitor.problems == []


def test_tuning_and_saving_pictures(visitor):
    before = visitor.open().traces("tune")
    visitor.type("plant.delay", "1")
    expect(visitor.page).to_have_url(f"{visitor.server}/#plant.delay=1&v=1")
    until(lambda: visitor.traces("tune") != before)
    assert visitor.download("SVG").path().read_bytes().startswith(b"<svg")
    assert visitor.download("PNG").path().read_bytes().startswith(b"\x89PNG")
    assert b'"delay": 1' in visitor.download("Scenario").path().read_bytes()


def test_every_page_opens_and_links_within_the_prefix(visitor):
    menu = visitor.open().page.locator("header nav a")
    expect(menu).to_have_count(5)
    for link in menu.all()[::-1]:
        link.click()
        expect(visitor.page.locator("h1")).to_contain_text(link.inner_text())
        expect(link).to_have_attribute("aria-current", "page")
        targets = visitor.settle().page.locator("a[href^='/']").all()
        assert targets
        assert all(each.get_attribute("href").startswith("/class/lab/") for each in targets)


def test_formulas_and_tables(visitor):
    page = visitor.open("/heavy").page
    expect(page.locator("mjx-container svg")).to_be_visible()
    expect(page.get_by_role("gridcell")).to_have_text("1.23")


def test_a_script_that_slips_into_a_page_does_not_run(visitor):
    page = visitor.open("/nowhere").page
    page.evaluate("document.body.insertAdjacentHTML('beforeend', `<b onclick='ran=1'>Slip</b>`)")
    page.get_by_text("Slip").click()
    assert page.evaluate("window.ran") is None
    assert "Content Security Policy" in visitor.problems.pop()


def test_the_page_says_why_a_request_failed(visitor):
    page = visitor.open().page
    large = {"name": "large.json", "mimeType": "application/json", "buffer": bytes(2**22)}
    page.locator("#tune-upload input").set_input_files(large)
    expect(page.locator(".connection")).to_contain_text("files of up to 1 MB")

    visitor.context.set_offline(True)
    visitor.type("plant.delay", "2")
    expect(page.locator(".connection")).to_contain_text("does not answer")
    visitor.problems.clear()


def test_newer_values_replace_the_request_under_way(visitor, server):
    body = Client(server, "open sesame").tune_request({}).decode()
    statuses = visitor.open().page.evaluate(
        """(body) => Promise.all([1, 2].map(async () => {
            const options = {method: "POST", body, headers: {"Content-Type": "application/json"}};
            return (await fetch("_dash-update-component", options)).status;
        }))""",
        body,
    )
    assert statuses == [204, 200]
    expect(visitor.page.locator(".connection")).to_have_count(0)
