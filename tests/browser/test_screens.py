"""The plots on a touch screen, on a phone and in a low window."""

import pytest
from playwright.sync_api import expect

from autotune_app.lessons.catalogue import lessons
from autotune_app.lessons.knobs import form_of
from tests.browser.driver import PHONE

TABLET, LOW = (820, 700), (1366, 657)
RANGES = """(plot) => Object.keys(plot._fullLayout).filter((key) => /^[xy]axis/.test(key))
    .map((key) => plot._fullLayout[key].range)"""


def middle_of_a_panel(visitor):
    area = visitor.page.locator(".nsewdrag").first
    expect(visitor.page.locator(".trace").first).to_be_attached()
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.mark.parametrize("size", [PHONE, TABLET])
@pytest.mark.parametrize("address", ["/lessons/p-i-and-d", "/", "/#view=frequency&v=1", "/compare"])
def test_a_finger_scrolls_the_page_over_a_plot_and_a_mouse_zooms(visit, address, size):
    visitor = visit(address, size=size)
    page, plot = visitor.page, visitor.page.locator(".js-plotly-plot")
    x, y = middle_of_a_panel(visitor)
    ranges, scrolled = plot.evaluate(RANGES), page.evaluate("scrollY")
    screen = visitor.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    screen.send(
        "Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]}
    )
    for step in range(1, 11):
        finger = [{"x": x + step, "y": y - 12 * step}]
        screen.send("Input.dispatchTouchEvent", {"type": "touchMove", "touchPoints": finger})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function(f"() => scrollY > {scrolled + 50}")
    assert plot.evaluate(RANGES) == ranges and visitor.settle().address == visit(address).address

    other = visit(address, size=size)
    x, y = middle_of_a_panel(other)
    other.page.mouse.move(x, y)
    other.page.mouse.down()
    other.page.mouse.move(x + 50, y + 25, steps=5)
    other.page.mouse.up()
    assert other.settle().page.locator(".js-plotly-plot").evaluate(RANGES) != ranges


@pytest.mark.parametrize("projector", [False, True])
@pytest.mark.parametrize(
    "address", ["/compare", "/compare#plant=conveyor&v=1", "/#plant=conveyor&v=1"]
)
def test_every_axis_is_seen_in_a_low_window(visit, address, projector):
    visitor = visit(address, size=LOW)
    if projector:
        visitor.click("Projector")
    titles = visitor.page.locator(".infolayer [class^=g-x] text")
    expect(titles.first).to_be_visible()
    for title in titles.all():
        box = title.bounding_box()
        assert box["y"] + box["height"] <= LOW[1]


@pytest.mark.parametrize("slug", lessons())
def test_task_knobs_and_each_plot_of_a_lesson_share_a_phones_screen(visit, slug):
    lesson = lessons()[slug]
    form, visitor = form_of(lesson), visit(f"/lessons/{slug}", size=PHONE)
    page = visitor.page

    def all_are_seen():
        expect(page.locator(".task")).to_be_visible()
        page.locator(".graph").evaluate("(graph) => graph.scrollIntoView()")
        for part in (".js-plotly-plot", ".lesson-knobs", ".task"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)

    titles = [panel.title for panel in sorted(lesson.panels, key=lambda panel: panel.column)]
    for number, title in enumerate(titles, 1):
        page.get_by_label(f"Show plot {number}").click()
        expect(page.locator(".annotation")).to_have_text([title])
        expect(page.locator(".xaxislayer-above text").first).to_be_visible()
    all_are_seen()
    visitor.open(f"/lessons/{slug}{form.link(form.read(lesson.task.solution))}")
    expect(page.locator(".task.good")).to_be_visible()
    all_are_seen()
    assert not visitor.scrolls_sideways()
