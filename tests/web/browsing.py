"""Real Chromium."""

import shutil

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="needs the test extra")
expect = sync_api.expect
expect.set_options(timeout=60_000)  # the first search may have to compile

QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]


@pytest.fixture(scope="module")
def browser():
    """A window that stays open, since a new tab is much quicker than a new window."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        window = browser.new_context(viewport={"width": 1280, "height": 800})
        window.new_page()
        yield window
        browser.close()


@pytest.fixture
def page(browser):
    """A page that must raise no error, open no alert and ask no other host for anything."""
    faults = []
    page = browser.new_page()
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda note: "Security Policy" in note.text and faults.append(note.text))
    page.on("request", lambda asked: "//127.0.0.1:" in asked.url or faults.append(asked.url))
    yield page
    page.close()
    browser.clear_cookies()
    browser.clear_permissions()
    assert not faults


def visit(page, client, query=""):
    page.goto(f"{client.base_url}{query}")
    return page.locator(".card")
