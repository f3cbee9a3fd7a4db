"""How long the workspace keeps a user waiting, as docs/performance.md reports it.

usage: workspace.py [HOSPITALS]...   simulated, over 120 days; default 1 500

The file is dropped as soon as the first screen answers. Times are those of the server, over loopback.
"""

import re
import statistics
import subprocess
import sys
import tempfile
import time

import urllib3

from needs.simulation.example import simulate


def files(hospitals: int) -> list[tuple[str, tuple[str, str]]]:
    tables = simulate(regions=max(hospitals // 25, 1), hospitals=min(hospitals, 25), days=120)
    if hospitals == 1:
        tables = {"series": tables["series"].query("location == 'R1-H1'").dropna(axis=1, how="all")}
    return [
        ("files", (f"{name}.csv", tables[name].to_csv(index=False)))
        for name in ("series", "locations")
        if name in tables
    ]


def measure(hospitals: int, address: str) -> None:
    root, pool, upload = address.partition("/?")[0], urllib3.PoolManager(timeout=600), files(hospitals)
    pool.headers = {"Cookie": pool.request("GET", address).headers["Set-Cookie"].partition(";")[0]}

    def timed(path: str) -> tuple[float, str]:
        started, reply = time.perf_counter(), pool.request("GET", root + path)
        assert reply.status == 200, path
        return time.perf_counter() - started, reply.data.decode(errors="replace")

    def first_screen() -> str:
        while 'id="job"' in (page := timed("/project/series/")[1]):
            pass
        return page

    started = time.perf_counter()
    pool.request("POST", f"{root}/new", fields=upload)
    page = first_screen()
    print(f"{hospitals} hospitals: {time.perf_counter() - started:.1f} s from the drop to the forecast's page")
    if hospitals == 1:
        kinds = {"a hospital": re.findall(r'/place/([^"]+)', page)[0]}
    else:
        print(f"  the meeting's page again: {timed('/project/series/')[0]:.2f} s")
        stems = re.findall(r'/place/((?:hospitals|regions)/[^"]+)', timed("/project/series/overview")[1])
        kinds = {
            "a hospital": next(stem for stem in stems if stem.startswith("hospitals/")),
            "a region": next(stem for stem in stems if stem.startswith("regions/r")),
            "the country": next(stem for stem in stems if stem.startswith("regions/all")),
        }
    # The run folder is written in the background, and a user takes a moment to read.
    timed("/project/series/workbook")
    for kind, stem in kinds.items():
        opened = timed(f"/project/series/place/{stem}")[0]
        times = [
            timed(f"/project/series/what-if/{stem}?transmission={n}&length_of_stay={n}&ward=9")[0]
            for n in range(5, 50, 5)
        ]
        print(
            f"  {kind}: page {opened:.2f} s; what-if {statistics.median(times):.2f} s, at worst {max(times):.2f} s",
            flush=True,
        )
    if hospitals == 1:
        form = timed("/project/series/add")[1]
        fields = dict(re.findall(r'<input[^>]* name="(revision|location)"[^>]* value="([^"]*)"', form))
        cell, count = re.findall(r'<input[^>]* name="(ward:[^"]+)"[^>]* value="(\d+)"', form)[-1]
        started = time.perf_counter()
        reply = pool.request("POST", f"{root}/project/series/add", fields=fields | {cell: str(int(count) + 3)})
        assert reply.status == 200 and "What the last update" in first_screen()
        print(f"  an edited value: {time.perf_counter() - started:.1f} s to its new forecast")


if __name__ == "__main__":
    for size in map(int, sys.argv[1:] or (1, 500)):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "needs", "app", folder, "--no-browser"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
                try:
                    measure(size, server.stdout.readline().strip())
                finally:
                    server.terminate()
