"""The browser in which reports are tried, and what is asked of the page there."""

import shutil

import numpy as np

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    return next(filter(None, found), None)


def minutes_on_the_page(page, origin, destination):
    """Follow a trip's link, and read its minutes today and proposed."""
    page.evaluate(
        "(address) => (history.pushState(null, '', address), showChoice(true))",
        f"#from=place:{origin}&to=place:{destination}",
    )
    cells = page.locator("#picked table td").all_inner_texts()[-2:]
    return [120.0 if "Two hours" in text else float(text.split()[0]) for text in cells]


def trip_errors(page, check, networks, count, seed=0):
    """Return the page's minutes less the timetable check's, for random pairs of places."""
    matrices = np.array([check.matrix(network.schedule.lines) for network in networks])
    pairs = np.random.default_rng(seed).integers(matrices.shape[1:], size=(count, 2))
    return np.array([minutes_on_the_page(page, *pair) - matrices[:, *pair] for pair in pairs])
