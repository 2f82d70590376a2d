"""`circadiand demo --ward`, with three of its stories."""

import re
import subprocess
import sys

from aiohttp import ClientSession, CookieJar

from tests.support.desk import Visit

LAUNCHER = """
from circadiand import cli
from circadiand.daemon.demo import stories
stories.STORIES = [story for story in stories.STORIES if story.patient in ("sim-05", "sim-07", "sim-08")]
cli.main()
"""


async def test_it_prints_an_address_and_a_sign_in_that_work_and_keeps_nothing(tmp_path):
    command = ["env", f"TMPDIR={tmp_path}", sys.executable, "-c", LAUNCHER, "demo", "--ward"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address, name, password = (demo.stdout.readline().split()[-1] for _ in range(3))
            async with ClientSession(address, cookie_jar=CookieJar(unsafe=True)) as client:
                visit = Visit(None, client, "")
                await visit.sign_in(name, password)
                ward = await visit.text("/")
        finally:
            demo.terminate()
    assert re.search("Simulated.*sim-05.*Logger not worn.*sim-07.*Data 7 days old.*sim-08.*no baseline yet", ward)
    assert (demo.returncode, list(tmp_path.iterdir())) == (0, [])
