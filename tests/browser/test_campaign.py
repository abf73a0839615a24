"""The Campaign page in a browser."""

import csv

import pytest
from playwright.sync_api import expect

from tests.browser.driver import DESKTOP, PHONE


def first_case(visitor):
    return visitor.page.locator("#campaign-details th").nth(1)


def test_a_cell_by_mouse_or_keyboard_and_its_link(visit):
    visitor = visit("/campaign")
    expect(first_case(visitor)).to_contain_text("pi-imc (areas)")
    panel = visitor.page.locator(".graph-maps .nsewdrag").nth(8)
    box = panel.bounding_box()
    cell = {"x": box["width"] * 0.5 / 20, "y": box["height"] * 4.5 / 12}
    panel.click(position=cell, delay=150, force=True)
    expect(first_case(visitor)).to_contain_text("pi-abb (percentage)")
    expect(visitor.field("index")).to_contain_text("Load ISE")
    expect(visitor.field("plant")).to_contain_text("α 0.1, θ 0.45")

    visitor.settle().field("pair").locator("button").focus()
    for key in ("Enter", "ArrowDown", "Enter"):
        visitor.page.keyboard.press(key)
        visitor.page.wait_for_timeout(300)
    expect(first_case(visitor)).to_contain_text("pi-lsm (percentage)")
    visitor.type("max_sensitivity", "1.8").choose("rival", "pi-dc (areas)")
    curves, address = visitor.traces("pairs"), visitor.address
    assert {"pi-lsm (percentage)", "pi-dc (areas), load"} <= curves.keys()
    assert visitor.open(address).traces("pairs") == curves and visitor.address == address

    visitor.open(address[:-3])
    expect(visitor.page.get_by_text("This link is damaged")).to_be_visible()
    expect(first_case(visitor)).to_contain_text("pi-imc (areas)")


def test_a_campaign_of_ones_own(visit):
    visitor = visit("/campaign#view=own&own.classes=P1&v=1").type("own.count", "3")
    page = visitor.page
    expect(page.locator(".plan")).to_contain_text("186 cases")
    page.get_by_role("button", name="Start").press("Enter")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_text("Finished: 186 cases")).to_be_visible(timeout=120_000)
    asked = len(visitor.settle().requests)
    page.wait_for_timeout(1500)
    assert len(visitor.requests) == asked
    assert visitor.accessibility_findings() == []

    with visitor.download("Rows CSV").path().open(encoding="utf-8-sig") as file:
        assert [int(row["case"]) for row in csv.DictReader(file)] == [*range(186)]
    visitor.click("Show maps")
    expect(page.locator(".graph-maps")).to_contain_text("pi-amigo")
    address = visitor.settle().address
    page.go_back()
    expect(visitor.settle().page.get_by_text("Finished: 186 cases")).to_be_visible()
    visitor.context.clear_cookies()
    expect(visitor.open(address).page.get_by_text("no rows of that campaign")).to_be_visible()


@pytest.mark.parametrize(("theme", "size"), [("light", DESKTOP), ("dark", PHONE)])
def test_every_view_is_accessible_and_fits_a_phone(visit, theme, size):
    visitor = visit("/campaign#max_sensitivity=2&v=1", theme=theme, size=size)
    for view in ("Maps", "Table", "Your campaigns"):
        assert visitor.click(view).accessibility_findings() == []
        assert not visitor.scrolls_sideways()


def test_the_plant_follows_the_user_and_the_study_is_explained(visit):
    def by_menu(address):
        page = visitor.open(address).page
        expect(visitor.stat("K")).to_be_visible()
        page.get_by_role("navigation", name="Pages").get_by_text("Campaign").click()

    visitor = visit("/lessons")
    by_menu("/#plant=P1&plant.alpha=7&v=1")
    expect(visitor.field("campaign")).to_contain_text("87 plants × 2 methods × 21 rules")
    expect(visitor.field("class")).to_contain_text("P1")
    expect(visitor.field("plant")).to_contain_text("α 7,")
    by_menu("/#plant=hot-end&v=1")
    expect(visitor.page.locator(".chip")).to_contain_text(["3D-printer hot end"])
    expect(visitor.click("Your campaigns").page.locator(".plan")).to_contain_text("8 plants")
    expect(visitor.click("Reset").page.locator(".plan")).to_contain_text("7 plants")
