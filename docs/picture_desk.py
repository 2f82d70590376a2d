"""Remakes the pictures of the desk from the demo's ward. Needs Chromium, and looks best with the Inter font."""

import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

HERE = Path(__file__).parent
PHONE = {"width": 360, "height": 780}

if not (chromium := shutil.which("chromium")):
    sys.exit("chromium is not on the PATH; install it, as with `apt install chromium`")
command = [sys.executable, "-m", "circadiand", "demo", "--ward"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo, sync_playwright() as playwright:
    try:
        address, name, password = (demo.stdout.readline().split()[-1] for _ in range(3))
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": 1000, "height": 560}, device_scale_factor=1.25)
        page.goto(address)
        page.fill("#username", name)
        page.fill("#password", password)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_selector(".rows")
        page.screenshot(path=HERE / "ward.png")
        page.set_viewport_size(PHONE)
        page.screenshot(path=HERE / "ward-phone.png")
        page.locator("a[href*='sim-02-rhythm_decline']").click()
        while not page.locator("#figure .chart").count():
            page.reload()
        page.screenshot(path=HERE / "alert-phone.png")
        page.fill("#note", "Rang her. Sick at night; antiemetic changed.")
        page.get_by_text("Snooze", exact=True).click()
        page.get_by_text("Close with an outcome").click()
        page.get_by_role("heading", name="Answer").evaluate("heading => scrollTo(0, heading.offsetTop - 24)")
        page.screenshot(path=HERE / "answer-phone.png")
    finally:
        demo.terminate()
