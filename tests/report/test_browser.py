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
    "countries": [],
    "forecast": ["--start", "2015"],
    "backtest": ["--start", "2020"],
    "indicators": ["--start", "1990"],
    "premia": ["--start", "2005", "--reps", 39],
}
WIDER_THAN_THE_PAGE = """
    document.querySelectorAll("details").forEach((details) => (details.open = true));
    const edge = document.querySelector("main").getBoundingClientRect().right;
    return [...document.querySelectorAll(arguments[0])]
        .filter((part) => part.getBoundingClientRect().right > edge).map((part) => part.textContent.slice(0, 80));
"""
BOTTOM_OF = "return document.querySelector(arguments[0]).getBoundingClientRect().bottom"


def show(browser, page, width, height, media=""):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    browser.get(page.as_uri())


def country_files(folder):
    shares = {"North": 0.7, "The Federated Islands of the Far South": 0.5, "East": 0.3}
    panels = dnsts.theory.simulate_countries(shares, months=150)
    for name, panel in panels.items():
        panel.to_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in panels]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_page_opens_with_its_answer_and_fits_a_desktop_a_phone_and_paper(command, browser, run, tmp_path):
    files = country_files(tmp_path) if command == "countries" else []
    assert run(command, *files, *COMMANDS[command], "--out", tmp_path)[0] == 0
    page = tmp_path / "report.html"
    show(browser, page, 688, 900, "print")  # A4 less its margins
    assert browser.execute_script(WIDER_THAN_THE_PAGE, "table, img, svg") == []
    # On a phone a wide table scrolls in its own box, which the keyboard can reach. The verdict's must not need to.
    for width, height, parts in ((390, 800, ".table, .tests, img, svg"), (1200, 800, "table, img, svg")):
        show(browser, page, width, height)
        assert browser.execute_script(BOTTOM_OF, ".answer") < height
        assert browser.execute_script(BOTTOM_OF, "img") < 1.5 * height
        assert browser.execute_script(WIDER_THAN_THE_PAGE, parts) == []
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        browser.execute_script("scrollTo(0, 2000)")
        assert 0 < browser.execute_script(BOTTOM_OF, "nav") < 100
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert not browser.find_elements("css selector", ".table:not([tabindex])")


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
    typed.send_keys(Keys.CONTROL, "a")
    typed.send_keys("Dec 2002", Keys.ENTER)
    shows("2002-12")
    typed.send_keys(Keys.CONTROL, "a")
    typed.send_keys("last spring", Keys.ENTER)
    assert "Type a date" in browser.find_element("id", "explorer-message").text
