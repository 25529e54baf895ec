"""Reports, opened in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import transit_islands as ti
from benchmarks.browser import QUIET, chromium
from transit_islands.outputs.report import report_of


def reported(run, tmp_path_factory):
    return ti.report(shutil.copytree(run, tmp_path_factory.mktemp("reported") / "run"))


@pytest.fixture(scope="session")
def city_result(town_run, tmp_path_factory):
    return reported(town_run, tmp_path_factory)


@pytest.fixture(scope="session")
def instance_result(instance_run, tmp_path_factory):
    return reported(instance_run, tmp_path_factory)


@pytest.fixture(scope="module")
def browser():
    if not chromium():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report, or a written one. Any error, dialog or request fails the test."""
    faults, file = [], tmp_path / "report.html"
    page = browser.new_page(offline=True, has_touch=True)
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda x: x.url.split("#")[0] != file.as_uri() and faults.append(x.url))

    def open_report(result, width=1280):
        is_written = isinstance(result, os.PathLike)
        file.write_text(
            result.read_text("utf-8") if is_written else report_of(result).html(), "utf-8"
        )
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(file.as_uri())
        page.wait_for_selector("#picker option", state="attached")
        return page

    yield open_report
    page.close()
    assert faults == []
