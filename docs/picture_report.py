"""Remakes docs/report.png from the demo's report. Needs Chromium, and looks best with the Inter font installed."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).with_name("report.png")
WIDTH, SCALE, MARGIN = 1000, 1.25, 20

if not (chromium := shutil.which("chromium")):
    sys.exit("chromium is not on the PATH; install it, as with `apt install chromium`")
with TemporaryDirectory() as scratch, sync_playwright() as playwright:
    report = Path(scratch, "report.html")
    subprocess.run(
        [sys.executable, "-m", "circadiand", "demo", "--output", report], check=True, stdout=subprocess.DEVNULL
    )
    browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
    page = browser.new_page(viewport={"width": WIDTH, "height": WIDTH}, device_scale_factor=SCALE)
    page.goto(report.as_uri())
    last = page.locator("#rhythm-index").bounding_box()
    page.screenshot(path=PICTURE, clip={"x": 0, "y": 0, "width": WIDTH, "height": last["y"] + last["height"] + MARGIN})
print(PICTURE)
