"""Take the README's pictures from a demo that is running, into docs/images/.

python -m scripts.screenshots [ADDRESS]
"""

import io
import os
import re
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

FOLDER = Path(__file__).parents[1] / "docs" / "images"
DESKTOP, PHONE = (1200, 800), (390, 800)


def open_home(browser: Browser, address: str, handle: str = "", size: tuple[int, int] = DESKTOP) -> Page:
    page = browser.new_page(base_url=address, viewport={"width": size[0], "height": size[1]}, locale="en-US")
    page.set_default_timeout(120_000)
    page.goto("/auth/login/" if handle else "/")
    if handle:
        page.get_by_label("Email").fill(f"{handle}@demo.example")
        page.get_by_label("Password").fill("riderbook-demo")
        page.get_by_role("button", name="Sign in").click()
    return page


def follow(page: Page, name: str) -> None:
    page.locator("main").get_by_role("link", name=re.compile(name)).first.click()


def save(page: Page, name: str) -> None:
    page.wait_for_load_state()
    page.mouse.move(0, 0)
    # A palette keeps the file small.
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    picture.save(FOLDER / f"{name}.png", optimize=True)


def main(address: str = "http://127.0.0.1:8000") -> None:
    FOLDER.mkdir(exist_ok=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which(os.environ.get("RIDERBOOK_CHROMIUM", "chromium"))
        )
        save(open_home(browser, address), "programs")

        page = open_home(browser, address, "generator")
        follow(page, r"^[A-Z][a-z]+ \d{4}$")
        follow(page, "^Energy")
        save(page, "line")

        page = open_home(browser, address, "admin")
        follow(page, r"^Review \d+ payments")
        save(page, "review")

        page = open_home(browser, address, "customer", PHONE)
        page.get_by_role("button", name="Español").click()
        save(page, "phone")
        # The choice is kept with the login.
        page.get_by_role("button", name="English").click()


if __name__ == "__main__":
    main(*sys.argv[1:])
