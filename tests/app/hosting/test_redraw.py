"""assets/redraw.js on a bare Plotly graph, whose internals are then changed."""

import pytest
from plotly.offline import get_plotlyjs

from tests.browser.driver import chromium
from tests.runs import ROOT

TRY_A_NEW_CURVE = """async (change) => {
    const figure = (top) => ({
        data: [{
            name: "y", mode: "lines", xaxis: "x", yaxis: "y",
            x: {dtype: "i1", bdata: btoa("\\x00\\x01")},
            y: {dtype: "i1", bdata: btoa(String.fromCharCode(0, top))},
        }],
        layout: {xaxis: {}, yaxis: {}, meta: {steady: true}},
    });
    document.body.innerHTML = '<div data-graph="bare"><div id="plot"></div></div>';
    const plot = await Plotly.newPlot("plot", figure(9));
    lab.redrawCurves("bare", figure(9));
    new Function("plot", change)(plot);
    return lab.redrawCurves("bare", figure(5));
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def page(browser):
    page = browser.new_page()
    page.add_script_tag(content=get_plotlyjs())
    page.evaluate(
        "window.lab = {setProps() {}, decode: (v) => [...atob(v.bdata)].map("
        "(letter) => letter.charCodeAt(0))}"
    )
    page.add_script_tag(path=ROOT / "assets" / "redraw.js")
    return page


def test_it_draws_on_the_internals_that_it_knows(page):
    assert page.evaluate(TRY_A_NEW_CURVE, "") is True


@pytest.mark.parametrize(
    "change",
    [
        "delete plot._fullLayout",
        "delete plot._fullData",
        "delete plot._fullLayout.yaxis.c2p",
        "delete plot._fullLayout.xaxis._length",
        "plot._fullLayout.yaxis.c2p = () => undefined",
        "plot._fullData[0].uid = '('",
        "plot.querySelector('.js-line').setAttribute('class', 'stroke')",
    ],
)
def test_it_leaves_others_to_plotly(page, change):
    assert page.evaluate(TRY_A_NEW_CURVE, change) is False
