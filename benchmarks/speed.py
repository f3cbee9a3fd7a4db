"""Speed beside statsforecast and a release, and the gain from a second core, as docs/performance.md reports them.

usage: speed.py SHARED [--peer PYTHON] [--release COMMIT] [--only peer|release|jobs|everyday|season]

Without --peer, statsforecast is installed into an environment of its own under build/.
"""

import argparse
import compileall
import statistics
import subprocess
import tempfile
from pathlib import Path

from peer_environment import PEER, peer_python, run_peer
from timing import time_needs

AS_OF, MEASURES = "2021-01-13", ["cases", "admissions", "icu_admissions", "deaths", "ward", "icu", "ventilated"]
EVERYDAY_AS_OF, EVERYDAY_MEASURES = "2019-01-13", ["ward_occupied", "icu_occupied"]


SEASON_AS_OF = "2024-09-15"
ROOT = Path(__file__).resolve().parents[1]
# The host's load comes and goes, so the two versions take turns.
TURNS = {"forecast": 8, "report": 2}


def beside_release(commit: str, tasks: dict[str, list], scratch: Path) -> None:
    release = scratch / "release"
    release.mkdir()
    subprocess.run(["git", "archive", "--output", scratch / "release.tar", commit], cwd=ROOT, check=True)
    subprocess.run(["tar", "-xf", scratch / "release.tar"], cwd=release, check=True)
    compileall.compile_dir(release / "needs", quiet=1)
    for name, turns in TURNS.items():
        runs = [
            [time_needs(*tasks[name], "--jobs", 1, source=each).cpu for each in (release, ROOT)] for _ in range(turns)
        ]
        then, now = map(statistics.mean, zip(*runs, strict=True))
        ratios = ", ".join(f"{ours / theirs:.2f}" for theirs, ours in runs)
        print(f"{name}: {now:.1f} s CPU, {now / then:.2f} of {commit}'s {then:.1f} s; by turn {ratios}", flush=True)


def peer_seconds(python: Path | None, *task: object) -> float:
    result = run_peer(python or peer_python(), *task)
    print(f"{PEER}, {result['series']} series: {result['cpu_seconds']:.1f} s CPU", flush=True)
    return result["cpu_seconds"]


def everyday(data: Path, python: Path | None, scratch: Path) -> None:
    peer = peer_seconds(python, data / "series.csv.gz", EVERYDAY_AS_OF, *EVERYDAY_MEASURES)
    ours = time_needs("forecast", data, "--as-of", EVERYDAY_AS_OF, "--out", scratch / "forecast.csv", "--jobs", 1)
    print(f"everyday forecast: {ours}; the peer takes {peer / ours.cpu:.1f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--only", choices=["peer", "release", "jobs", "everyday", "season"])
    parser.add_argument("--release", default="c2b045c")
    options = parser.parse_args()
    data = options.shared.resolve() / "data" / "spain-provinces"
    # As an installed package is.
    compileall.compile_dir(ROOT / "needs", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if options.only == "everyday":
            return everyday(options.shared / "data" / "england-winters", options.peer, scratch)
        if options.only == "season":
            arguments = ["--as-of", SEASON_AS_OF, "--no-pdf", "--out", scratch / "season", "--jobs", 1]
            return print("season:", time_needs("season", options.shared / "data" / "castile", *arguments))
        series = data / "series.csv.gz"
        tasks = {
            "forecast": ["forecast", data, "--as-of", AS_OF, "--out", scratch / "forecast.csv"],
            "report": ["report", data, "--as-of", AS_OF, "--out", scratch / "all"],
            "one briefing": ["report", data, "--as-of", AS_OF, "--location", "28", "--out", scratch / "one"],
            "backtest": ["backtest", data, "--end", AS_OF, "--out", scratch / "backtest"],
        }
        if options.only != "jobs":
            beside_release(options.release, tasks, scratch)
        if options.only == "release":
            return None
        print("help:", time_needs("--help"), flush=True)
        peer = None if options.only == "jobs" else peer_seconds(options.peer, series, AS_OF, *MEASURES)
        for name, arguments in tasks.items():
            one = time_needs(*arguments, "--jobs", 1)
            print(
                f"{name}: {one}" + (f"; the peer takes {peer / one.cpu:.1f} times as long" if peer else ""), flush=True
            )
            if options.only != "peer":
                two = time_needs(*arguments, "--jobs", 2)
                print(
                    f"  two cores: {two.wall:.1f} s, {one.wall / two.wall:.2f} times as fast, {max(two.memory):.2f} GB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
