#!/usr/bin/env python3
"""Draw a finished run's report again, and print what it costs in time, bytes and browser work.

tools/benchmark_report.py RUN_FOLDER
"""

import argparse
import shutil
import time
from pathlib import Path

import distapp
from distapp._api.run_folder import INSTANCE, PLAN

ACTIONS = {
    "show the signal layer": "[name=layer]:is([value=level], [value=rsrp])",
    "sort the table": "#antennas th:nth-child(7)",
    "go to the fullest cell": "#places :visible button",
}


def seconds_of(job, *arguments):
    began = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - began


def measure_writing(folder):
    evaluation = folder / INSTANCE, folder / PLAN
    distapp.evaluate(*evaluation)  # a run has its kernels loaded by the time that it draws
    scoring_s, began = seconds_of(distapp.evaluate, *evaluation), time.time()
    for label in "with imports", "again":
        report_s = seconds_of(distapp.report, folder)
        print(f"report, {label}: {report_s:.2f} s, {report_s / scoring_s:.1f} times scoring the plan")
    for path in sorted(folder.iterdir()):
        if path.stat().st_mtime >= began:
            print(f"{path.name}: {path.stat().st_size / 1e6:.2f} MB")


def measure_browsing(path, chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_context(offline=True).new_page()
        loading_s = seconds_of(page.goto, path.resolve().as_uri())
        print(f"open the page: {loading_s + seconds_of(page.wait_for_selector, 'body[data-showing]'):.2f} s")
        for label, selector in ACTIONS.items():
            print(f"{label}: {seconds_of(page.click, selector):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="what --out named")
    run = parser.parse_args().folder
    measure_writing(run)
    if found := shutil.which("chromium"):
        measure_browsing(run / "report.html", found)
    else:
        print("There is no chromium on PATH, so the page was not opened.")
