#!/usr/bin/env python3
"""Time an edit: in `WhatIf` against a fresh `evaluate`, and in Chromium from the key to the redrawn map.

tools/benchmark_workbench.py INPUT PLAN [--edits N] [--layer NAME]
"""

import argparse
import shutil
import subprocess
import sys
import time
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

import distapp

# From the key, through the request and the painting, to the frame after the one that shows it.
TIME_KEY = """(key) => new Promise((resolve) => {
  const began = performance.now();
  const drawn = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
  const watcher = new MutationObserver(() => (watcher.disconnect(), drawn()));
  watcher.observe(document.body, { attributeFilter: ["data-revision"] });
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
})"""


def ms_of(job, *arguments, **options):
    """In processor time, which a busy machine hardly changes."""
    began = time.process_time()
    job(*arguments, **options)
    return 1000 * (time.process_time() - began)


def measure_python(source, plan, edits, with_outages):
    network = distapp.WhatIf(source, plan)
    turnable = [
        index for index, antenna in enumerate(network.plan) if antenna.azimuth_deg and not antenna.locked
    ]
    edit_ms = []
    for number in range(edits + 1):
        index = turnable[number * len(turnable) // (edits + 1)]
        edit_ms.append(ms_of(network.change, index, azimuth_deg=network.plan[index].azimuth_deg + 5))
    edit, score = median(edit_ms[1:]), network.score  # the first loads kernels
    print(f"{score.sites} sites, {score.antennas} cells, {score.service_points:,} points")
    print(f"WhatIf.change: {edit:.2f} ms")
    if with_outages:
        jobs = distapp.evaluate, distapp.outage
        fresh, ranking = (median(ms_of(job, source, plan) for _ in range(3)) for job in jobs)
        print(f"evaluate: {fresh:.0f} ms, {fresh / edit:.0f} edits")
        print(f"outage: {ranking:.0f} ms, {ranking / fresh:.1f} evaluations")


def measure_browser(source, plan, edits, layers, chromium):
    import psutil
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "distapp", "serve", source, plan, "--no-browser", "--port", "0", "--out"]
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen([*command, folder], stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as driver,
    ):
        try:
            flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
            browser = driver.chromium.launch(executable_path=chromium, args=flags)
            page = browser.new_page(viewport={"width": 1920, "height": 1080})
            page.set_default_timeout(300_000)
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector("body[data-revision]")
            devtools, process = page.context.new_cdp_session(page), psutil.Process(server.pid)
            devtools.send("Performance.enable", {"timeDomain": "threadTicks"})

            def processor_ms():
                metrics = {
                    each["name"]: each["value"] for each in devtools.send("Performance.getMetrics")["metrics"]
                }
                return 1000 * np.array([metrics["TaskDuration"], sum(process.cpu_times()[:2])])

            for layer in layers:
                page.check(f"[name=layer][value={layer}]")
                times_ms, used_ms = [], []
                while len(times_ms) < edits:
                    page.wait_for_selector("body[aria-busy=false]")
                    page.keyboard.press(".")
                    page.wait_for_selector("body[aria-busy=false]")
                    page.evaluate(
                        "new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))"
                    )
                    if page.is_enabled("#azimuth_deg"):
                        began_ms = processor_ms()
                        times_ms.append(page.evaluate(TIME_KEY, "d"))
                        used_ms.append(processor_ms() - began_ms)
                print(f"key to map, {layer}: median {median(times_ms):.0f} ms, worst {max(times_ms):.0f} ms")
                print(
                    "  processor time: page {:.0f} ms, server {:.0f} ms".format(*np.median(used_ms, axis=0))
                )
        finally:
            server.terminate()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", metavar="INPUT", help="a built instance, so that no build is timed")
    parser.add_argument("plan", metavar="PLAN", help="with some sectors that are free to turn")
    parser.add_argument("--edits", type=int, default=20, help="default: %(default)s")
    parser.add_argument("--layer", action="append", help="the layer on show, such as sinr; default: cells")
    parser.add_argument("--no-outages", action="store_true", help="time neither `evaluate` nor `outage`")
    given = parser.parse_args()
    measure_python(given.source, given.plan, given.edits, not given.no_outages)
    if found := shutil.which("chromium"):
        measure_browser(given.source, given.plan, given.edits, given.layer or ["cells"], found)
    else:
        print("There is no chromium on PATH, so the page was not timed.")
