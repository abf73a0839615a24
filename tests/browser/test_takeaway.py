"""Take away, on the Tune and Identify pages."""

from pathlib import Path

from playwright.sync_api import expect

from tests.browser.test_identify import upload
from tests.device_logs import active, loop_log


def test_a_device_gets_its_lines_and_code_can_be_downloaded(visit):
    visitor = visit("/#plant=hot-end&view=export&v=1").choose("controller.device", "Klipper")
    lines = visitor.page.get_by_role("group", name="Lines for Klipper")
    expect(lines).to_contain_text("pid_Kp")
    gain = float(lines.inner_text().split("pid_Kp:")[1].split()[0])
    assert f"{gain / 255:.4g}" == visitor.stat("K").inner_text()

    visitor.choose("export.code", "C")
    assert "double pid_update(" in Path(visitor.download("Download pid.c").path()).read_text()


def test_a_plcs_limits_show_where_they_came_from(visit):
    visitor = upload(visit("/identify#source=own&view=export&v=1"), loop_log())
    visitor.choose("controller.device", "Rockwell PIDE").type("limit.high", "80")
    rows = visitor.page.get_by_role("row")
    expect(rows.filter(has_text="Highest control")).to_contain_text("80 %given")
    expect(rows.filter(has_text="Lowest control")).to_contain_text("0 %the device's own")
    lines = visitor.page.get_by_role("group", name="Lines for Rockwell PIDE")
    expect(lines).to_contain_text("CVHLimit := 80.0;")


def test_marlin_gets_a_command_once_the_heater_is_chosen(visit):
    visitor = upload(visit("/identify"), loop_log()).choose("controller.device", "Marlin")
    lines = visitor.page.get_by_role("group", name="Lines for Marlin")
    assert active(lines.inner_text(), ";") == []
    visitor.choose("export.heater", "Bed")
    expect(lines).not_to_contain_text("M301")
    assert active(lines.inner_text(), ";")[0].startswith("M304 P")
