"""Fixtures that drive Chromium. `conftest.py` loads them."""

import shutil
from pathlib import Path

import pytest

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        found = shutil.which("chromium") or shutil.which("chromium-browser")
        if not Path(program := found or driver.chromium.executable_path).exists():
            pytest.skip("there is no Chromium; `make browser` tries to install one")
        yield driver.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def new_page(browser):
    """Opens an address. The test fails if the page has an error or a dialog, or asks elsewhere.

    The browser logs each refusal by the server as an error, so a test names those that it expects.
    """
    pages, problems = [], []

    def new_page(address, refusals=(), **options):
        def note(line):
            is_expected = any(f"status of {status}" in line.text for status in refusals)
            if line.type in ("error", "warning") and not is_expected:
                problems.append(line.text)

        own = (address.partition("#")[0], "blob:", "data:")
        pages.append(page := browser.new_page(**options))
        page.on("console", note)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(own) or problems.append(sent.url))
        page.goto(address)
        return page

    yield new_page
    for page in pages:
        page.close()
    assert problems == []


def labels(page):
    return set(page.locator("#picture .label").all_text_contents())


def listed(page, table="members", column=1):
    return page.locator(f"#{table} tbody td:nth-child({column})").all_text_contents()


def mark(page, node):
    return page.locator(f"#picture .node[data-node='{node}']")


def tip(page, node):
    """Points at a node, and returns the lines that appear."""
    mark(page, node).hover()
    return page.inner_text("#tip").splitlines()
