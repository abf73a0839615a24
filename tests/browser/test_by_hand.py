import control
import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser.driver import DESKTOP, PHONE

s = control.tf("s")
PLANT = 1 / (1 + s) ** 3


def number(visitor, label):
    return float(visitor.stat(label).inner_text().rstrip("°×%s "))


def agrees_with_python_control(visitor, K, Ti=np.inf, Td=0.0):
    direct = K * (1 + 1 / (Ti * s)) if Ti < np.inf else K
    loop = (direct + K * Td * s / (1 + s * Td / 10)) * PLANT
    gain_margin, phase_margin, distance, *_ = control.stability_margins(loop)
    tracking = control.minreal(direct * PLANT / (1 + loop), verbose=False)
    overshoot = control.step_info(tracking, np.linspace(0, 60, 6001))["Overshoot"]
    shown = [number(visitor, name) for name in ("Phase margin", "Gain margin", "Ms", "Overshoot")]
    # The page shows three digits.
    assert shown == approx([phase_margin, gain_margin, 1 / distance, overshoot], rel=6e-3)


def test_by_hand_from_p_to_pid(visit):
    visitor = visit()
    tuned = visitor.stat("K").inner_text()
    visitor.click("P")
    expect(visitor.stat("K")).to_have_text(tuned)
    visitor.type("hand.K", "3")
    expect(visitor.stat("Steady-state error")).to_have_text("25 %")
    agrees_with_python_control(visitor, 3)
    visitor.click("PI").type("hand.Ti", "4")
    expect(visitor.stat("Ti")).to_have_text("4 s")
    agrees_with_python_control(visitor, 3, 4)
    visitor.click("PID").type("hand.Td", "0,5")
    expect(visitor.stat("Td")).to_have_text("0.5 s")
    visitor.field("hand.K").get_by_role("slider").press("ArrowLeft")
    expect(visitor.stat("K")).not_to_have_text("3")
    K = number(visitor.settle(), "K")
    assert 2.7 < K < 3
    agrees_with_python_control(visitor, K, 4, 0.5)
    expect(visitor.page.locator(".headline .verdict")).to_contain_text("Set by hand")
    assert {"P", "I", "D", "to beat", "Relay plus integrator output"} <= set(visitor.traces("tune"))


def test_a_click_on_the_map_sets_the_gains(visit):
    visitor = visit().click("Frequency")
    names = {"Relay plus integrator", "Relay", "Relay and fitted model", "Step test"}
    assert names <= set(visitor.traces("tune"))

    def click_at(K, Ki):
        place = visitor.page.locator(".graph-tune .js-plotly-plot").evaluate(
            """(plot, [K, Ki]) => {
                const { xaxis12: x, yaxis12: y } = plot._fullLayout;
                const { left, top } = plot.getBoundingClientRect();
                return [left + x._offset + x.c2p(K), top + y._offset + y.c2p(Ki)];
            }""",
            [K, Ki],
        )
        visitor.page.mouse.move(*place)
        visitor.page.wait_for_selector(".hovertext")
        visitor.page.mouse.click(*place)
        expect(visitor.page.locator("[data-field='hand.K'] input").first).not_to_have_value("")
        return visitor.settle()

    click_at(6, 0.5)
    K, Ti = number(visitor, "K"), number(visitor, "Ti")
    assert (K, K / Ti) == approx((6, 0.5), rel=0.06)
    agrees_with_python_control(visitor, K, Ti)
    click_at(9.5, 1)
    expect(visitor.page.locator(".headline .verdict")).to_contain_text("unstable")


@pytest.mark.parametrize("size", [DESKTOP, PHONE])
def test_a_click_near_a_marker_gives_the_gains_at_the_click(visit, size):
    visitor = visit("/#view=frequency&v=1", size=size)
    marker = visitor.traces("tune")["Relay and fitted model"]
    area = visitor.page.locator('.nsewdrag[data-subplot="x12y12"]')

    def click(right, up):
        """So many pixels from the marker, or with `up` None on the bottom edge."""
        area.scroll_into_view_if_needed()
        x, y, K, Ki = area.evaluate(
            """(area, [K, Ki, right, up]) => {
                const { xaxis12: x, yaxis12: y } = area.closest(".js-plotly-plot")._fullLayout;
                const { left, top } = area.getBoundingClientRect();
                const across = Math.round(left + x.c2p(K) + right);
                const down = Math.round(top + (up === null ? y.c2p(0) - 2 : y.c2p(Ki) - up));
                return [across, down, x.p2c(across - left), y.p2c(down - top)];
            }""",
            [marker["x"][0], marker["y"][0], right, up],
        )
        before = visitor.stat("K").inner_text()
        visitor.page.mouse.click(x, y)
        expect(visitor.stat("K")).not_to_have_text(before)
        assert number(visitor.settle(), "K") == approx(K, rel=1e-3)
        return Ki

    for right, up in ((18, 0), (9, 12), (-8, 5)):
        Ki = click(right, up)
        assert number(visitor, "K") / number(visitor, "Ti") == approx(Ki, rel=2e-3)
    click(30, None)
    expect(visitor.stat("Ti")).to_have_text("off")
