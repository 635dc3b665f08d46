"""Headless Chromium. No page may log an error, or ask anything of another address."""

import pytest
from playwright.sync_api import expect, sync_playwright

from programs import outside_program

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


@pytest.fixture(scope="module")
def browser():
    chromium = outside_program("chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET.split(), "--disable-sync"])


@pytest.fixture
def visit(browser):
    page, wrong = browser.new_page(viewport={"width": 1440, "height": 900}), []

    def visit(address, within=""):
        own = ((within or address).removeprefix("http"), "data:")
        page.on("request", lambda asked: asked.url.removeprefix("http").startswith(own) or wrong.append(asked.url))
        page.on("websocket", lambda opened: opened.url.removeprefix("ws").startswith(own) or wrong.append(opened.url))
        page.goto(address)
        return page

    page.on("console", lambda message: wrong.append(message.text))
    page.on("pageerror", lambda error: wrong.append(error.stack))
    page.on("dialog", lambda dialog: dialog.accept())
    yield visit
    page.close()
    assert wrong == []
