"""Runs benchmark suites, prints each figure beside its target, and writes a CSV and a plot."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from . import charts, work, scaling, comparisons  # noqa: F401 (they register the suites)
from .figures import Figure, write_csv
from .jobs import LOCAL_LAUNCHER, Failure, Machine
from .suite import SUITES, Setup


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def counts(text: str) -> list[int]:
    return sorted({count(word) for word in text.replace(" ", ",").split(",")})


def parse(build: Path) -> argparse.Namespace:
    listing = "".join(f"\n  {name:<12} {suite.measure.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        prog="bench/run", description=__doc__, allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog=f"suites:{listing}\n\nSuites share the runs that they have in common. The exit "
               "status is 1 if a run fails;\na missed target is only reported.")
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="by default, all of them")
    add("--ranks", type=counts, default="1,2", metavar="N,N,...",
        help="the rank counts of strong, weak and phases; evaluations, poisson, memory, cost and "
             "largest use the highest (default: %(default)s)")
    add("--sizes", type=counts, default="128,256,512,1024", metavar="N,N,...",
        help="cells along a side in the suite cost (default: %(default)s)")
    add("--steps", type=count, default=2, help="steps of the short runs (default: %(default)s)")
    add("--repeats", type=count, default=1, metavar="N",
        help="average N turns of every run of cost, strong and weak (default: %(default)s)")
    add("--end", type=float, default=1.0, help="end time in accuracy (default: %(default)s)")
    add("--shrink", type=count, default=1, metavar="N",
        help="divide the cells of every axis by N, for a quick trial that the targets do not suit")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change every case")
    add("--launcher", default=LOCAL_LAUNCHER,
        help="for example 'srun --mpi=pmix -n {ranks}' (default: '%(default)s')")
    add("--output", type=Path, default=build / "bench-results", metavar="FOLDER",
        help="for results.csv, results.png and log.txt (default: %(default)s)")
    add("--no-build", action="store_true", help="use the programs as they are")
    options = parser.parse_intermixed_args()
    for name in options.suites:
        if name not in SUITES:
            parser.error(f"no suite '{name}'; there are {', '.join(SUITES)}")
    if not all("." in item.partition("=")[0] and "=" in item for item in options.set):
        parser.error("--set takes TABLE.KEY=VALUE")
    return options


def main() -> int:
    build = Path(os.environ["QLBGK_BUILD_DIR"])
    options = parse(build)
    folder = options.output.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "log.txt").write_text("")
    setup = Setup(Machine(build, folder, options.launcher), options.ranks, options.sizes,
                  options.steps, options.repeats, options.shrink, options.end, tuple(options.set))

    results: dict[str, list[Figure]] = {}
    failed = []
    for name in options.suites or SUITES:
        suite = SUITES[name]
        print(f"{name}: {suite.measure.__doc__}", flush=True)
        results[name] = []
        try:
            for figure in suite.measure(setup):
                print(figure.line(suite.chart.x), flush=True)
                results[name].append(figure)
                write_csv(folder / "results.csv", results)
        except Failure as error:
            print(f"{name} failed: {error}", file=sys.stderr)
            failed.append(name)

    write_csv(folder / "results.csv", results)
    charts.draw(folder / "results.png", "qlbgk benchmarks",
                [(SUITES[name].chart, figures) for name, figures in results.items()])
    verdicts = [figure.verdict for figures in results.values() for figure in figures]
    print(f"Targets: {verdicts.count('met')} met, {verdicts.count('MISSED')} missed."
          + (f" Failed: {', '.join(failed)}." if failed else ""))
    print(f"Wrote {folder / 'results.csv'} and {folder / 'results.png'}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
