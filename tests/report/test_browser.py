"""The pages in a real browser."""

from pathlib import Path

import numpy as np
import pytest

import dnsts

pytestmark = pytest.mark.paper

COMMANDS = {
    "analyze": ["--start", "2015", "--reps", 3, "--max-order", 2],
    "curve": ["--start", "2015"],
    "compare": [Path(__file__).parents[1] / "quotes" / "cases" / "short_day.csv", "--models", "NS,SPL"],
    "forecast": ["--start", "2015"],
    "backtest": ["--start", "2020"],
    "premia": ["--start", "2005", "--reps", 39],
}
WIDER_THAN_THE_PAGE = """
    document.querySelectorAll("details").forEach((details) => (details.open = true));
    const edge = document.body.getBoundingClientRect().right;
    return [...document.querySelectorAll("table, img, svg")]
        .filter((part) => part.getBoundingClientRect().right > edge).map((part) => part.textContent.slice(0, 80));
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_a_page_loads_nothing_else_and_fits_the_screen_and_the_paper(command, browser, run, tmp_path):
    assert run(command, *COMMANDS[command], "--out", tmp_path)[0] == 0
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script(WIDER_THAN_THE_PAGE) == []
    a4_less_margins = {"width": 688, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", a4_less_margins)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    too_wide = browser.execute_script(WIDER_THAN_THE_PAGE)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert too_wide == []


def test_the_reader_moves_through_the_dates_and_sees_each_curve_on_its_yields(browser, us, tmp_path):
    from selenium.webdriver import Keys

    panel = us.select("2000", "2003")
    browser.get(dnsts.write_report(dnsts.fit_curves(panel, kind="par"), tmp_path).as_uri())
    slider, typed = (browser.find_element("id", f"explorer-{name}") for name in ("slider", "date"))

    def shows(month):
        circles = browser.find_elements("css selector", "circle")
        rates = [float(circle.get_attribute("textContent").split()[-1][:-1]) for circle in circles]
        np.testing.assert_allclose(rates, panel.yields.loc[f"{month}-01"].dropna())
        x, y = ([float(circle.get_attribute(name)) for circle in circles] for name in ("cx", "cy"))
        line = browser.find_element("css selector", "polyline").get_attribute("points")
        along = np.interp(x, *np.array([point.split(",") for point in line.split()], dtype=float).T)
        assert np.median(np.abs(along - y)) < 5  # pixels, of 300
        assert typed.get_attribute("value") == month

    shows("2003-12")
    slider.send_keys(Keys.LEFT, Keys.LEFT)
    shows("2003-10")
    browser.find_element("id", "explorer-later").click()
    shows("2003-11")
    typed.send_keys(Keys.CONTROL, "a")
    typed.send_keys("2001-03", Keys.ENTER)
    shows("2001-03")
