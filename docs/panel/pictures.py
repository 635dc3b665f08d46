"""Takes the manual's pictures of the panel and the report. It needs Playwright, and `chromium` on PATH."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

from klarsignal import api

HERE = Path(__file__).parent
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


def panel(page: Page, name: str, time_s: int, clicked: str, height: int) -> None:
    words = [sys.executable, "-m", "klarsignal.cli", "serve", name, "--listen", "127.0.0.1:0", "--paused"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as serving:
        try:
            page.set_viewport_size({"width": 1360, "height": height})
            page.goto(re.findall(r"http\S+", serving.stderr.readline())[0])
            expect(page.locator("#clock")).to_have_text("1.0 s", timeout=30_000)
            page.locator("#step").evaluate("(button, times) => { while (times--) button.click(); }", time_s - 1)
            expect(page.locator("#clock")).to_have_text(f"{time_s}.0 s", timeout=30_000)
            page.click(f'.signal[data-id="{clicked}"]')
            page.screenshot(path=HERE / f"{name}.png")
        finally:
            serving.terminate()
            serving.communicate()


def report(page: Page) -> None:
    with tempfile.TemporaryDirectory() as folder:
        api.run(api.load("h-line-2a", ["radio.delay=6s"]), out=folder)
        page.set_viewport_size({"width": 1280, "height": 1165})
        page.goto(Path(folder, "report.html").as_uri())
        page.screenshot(path=HERE / "report.png")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        panel(chromium.new_page(), "h-line-2a", 120, "31", 780)
        panel(chromium.new_page(), "station", 175, "21", 860)
        report(chromium.new_page())
