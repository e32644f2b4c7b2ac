"""Feedback on the participant's page, in headless Chromium: its rate, its delay and its cost.

Another process sends the simulated participant through LSL on loopback. A delay runs from when a
frame's newest sample was sent to the page's next animation frame after drawing it.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from _timing import show, wants_json

from dadta.bench.browser import find_chromium, open_browser
from dadta.bench.network import loopback_only

SECONDS = 60
LISTEN = """() => {
    window.delays = [];
    addEventListener("frame", ({ detail }) =>
        requestAnimationFrame(() => delays.push(Date.now() - detail.sampled_s * 1000)));
}"""


def start(stack: ExitStack, folder: Path, *arguments: str) -> tuple[psutil.Process, Any]:
    command = [sys.executable, "-m", "dadta", *arguments, "--json"]
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    stack.enter_context(process)
    stack.callback(process.terminate)
    assert process.stdout is not None
    return psutil.Process(process.pid), json.loads(process.stdout.readline())


def main() -> None:
    as_json = wants_json(__doc__)
    if find_chromium() is None:
        print("It needs Chromium on the PATH.", file=sys.stderr)
        return show(as_json, ratios={})
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        stack.enter_context(loopback_only(folder))
        start(stack, folder, "play", "sim", "--to", "lsl:Sim")
        server, said = start(
            stack, folder, "console", "--port", "0", "--board", "virtual", "--nirs", "lsl:Sim"
        )
        browser = stack.enter_context(open_browser())
        operator, page = browser.new_page(), browser.new_page()
        page.goto(f"{said['url']}participant/virtual")
        operator.goto(said["url"])
        form = {"protocol": "self-regulation", "subject": "benchmark", "nirs": "lsl:Sim"}
        operator.request.post(f"{said['url']}api/stations/virtual/start", data=form)
        operator.goto(f"{said['url']}#/lab/virtual")  # with its live plots, and its mirror
        page.wait_for_selector("#feedback", timeout=90_000)

        ours = [
            p
            for p in (server, *server.children(True))
            if "micropython" not in " ".join(p.cmdline())
        ]
        before_s, began_s = [sum(p.cpu_times()[:2]) for p in ours], time.perf_counter()
        page.evaluate(LISTEN)
        page.wait_for_timeout(1000 * SECONDS)
        delays_ms, length_s = page.evaluate("delays"), time.perf_counter() - began_s
        used_s = np.subtract([sum(p.cpu_times()[:2]) for p in ours], before_s)
    feedback = {
        "frames_per_s": len(delays_ms) / length_s,
        "median_delay_ms": float(np.median(delays_ms)),
        "longest_delay_ms": float(max(delays_ms)),
        "web_server_percent_of_a_core": float(100 * used_s[0] / length_s),
        "with_the_session_percent": float(100 * used_s.sum() / length_s),
    }
    return show(as_json, ratios={}, feedback=feedback)


if __name__ == "__main__":
    main()
