"""Opens a page in real Chromium and notes what should not happen there."""

import contextlib
import shutil
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

PHONE_PX = 375
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")


@dataclass
class Visit:
    page: Page
    errors: list = field(default_factory=list)  # console errors, exceptions and dialogs
    requests: list = field(default_factory=list)  # all but the page itself; none is let through

    def overflows_at(self, width_px):
        self.page.set_viewport_size({"width": width_px, "height": 800})
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")


@contextlib.contextmanager
def visit(path, width_px=1200):
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    address = path.resolve().as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": width_px, "height": 800}, offline=True)
        seen = Visit(page)

        def on_console(message):
            if message.type == "error":
                seen.errors.append(message.text)

        def on_dialog(dialog):
            seen.errors.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        def on_request(request):
            if request.url != address:
                seen.requests.append(request.url)

        page.on("console", on_console)
        page.on("dialog", on_dialog)
        page.on("request", on_request)
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        try:
            page.goto(address)
            yield seen
        finally:
            browser.close()
