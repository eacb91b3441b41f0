"""Runs benchmark suites, prints each figure beside its target, and writes a CSV and a plot."""

from __future__ import annotations

import argparse
import math
import os
import sys
from pathlib import Path

from . import charts, work, scaling, comparisons, cluster  # noqa: F401 (they register the suites)
from . import devices, families, signals, transistors, coherence, marching, interface  # noqa: F401
from .figures import Figure, write_csv
from .jobs import LOCAL_LAUNCHER, Failure, Machine
from .metered import Metered
from .projection import Network
from .suite import SUITES, Setup


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def counts(text: str) -> list[int]:
    return sorted({count(word) for word in text.replace(" ", ",").split(",")})


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def members(group: str) -> list[str]:
    return [name for name, suite in SUITES.items() if suite.group == group]


def parse(build: Path) -> argparse.Namespace:
    listing = "".join(
        f"\n\n{title}:" + "".join(f"\n  {name:<16} {SUITES[name].measure.__doc__}"
                                  for name in members(group))
        for group, title in (("node", "suites of the group node"),
                             ("cluster", "suites of the group cluster"),
                             ("devices", "suites of the group devices"),
                             ("coherence", "suites of the group coherence"), ("other", "and")))
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / 1e9
    parser = argparse.ArgumentParser(
        prog="bench/run", description=__doc__, allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog=f"{listing}\n\nSuites share the runs that they have in common. The exit "
               "status is 1 if a run fails;\na missed target is only reported.")
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help="suites or groups; by default, node and cluster")
    add("--ranks", type=counts, metavar="N,N,...",
        help="the rank counts; evaluations, poisson, memory, cost and largest use the highest "
             "(default: 1,2, and 1,4,16,64 in the group cluster)")
    add("--sizes", type=counts, default="128,256,512,1024", metavar="N,N,...",
        help="cells along a side in cost and cut-cost (default: %(default)s)")
    add("--steps", type=count, default=2,
        help="steps that a short run times, after three that it does not (default: %(default)s)")
    add("--repeats", type=count, default=1, metavar="N",
        help="average N turns of every run of cost, strong, weak and against "
             "(default: %(default)s)")
    add("--end", type=float, default=1.0, help="end time in accuracy (default: %(default)s)")
    add("--shrink", type=count, default=1, metavar="N",
        help="divide the cells of every axis by N, for a quick trial that the targets do not suit")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change every case")
    add("--launcher", default=LOCAL_LAUNCHER,
        help="for example 'srun --mpi=pmix -n {ranks}' (default: '%(default)s')")
    add("--against", type=Path, metavar="PROGRAM", help="another build of qlbgk, for against")
    add("--kwant", default=sys.executable, metavar="PYTHON",
        help="an interpreter that can import Kwant, for kwant (default: this one)")
    add("--transistor-program", type=Path, metavar="SCRIPT",
        help="a Python program to time beside qlbgk, for double-gate; see bench/README.md")
    add("--clock", choices=("own", "wall"), default="own",
        help="what the group cluster times: the processor outside MPI, or, if every rank has a "
             "core, the wall (default: %(default)s)")
    add("--memory", type=positive, default=round(memory / 2, 1), metavar="GB",
        help="for all the ranks of a run of that group on this machine (default: %(default)s)")
    add("--resume", action="store_true",
        help="take that group's runs from runs.json where it has them, whichever build made them")
    add("--latency", type=positive, default=2, metavar="MICROSECONDS",
        help="of a message, in the projection (default: %(default)s)")
    add("--bandwidth", type=positive, default=0.2, metavar="GB_PER_SECOND",
        help="of each rank, in the projection (default: %(default)s)")
    add("--output", type=Path, default=build / "bench-results", metavar="FOLDER",
        help="for results.csv, results.png, runs.json and log.txt (default: %(default)s)")
    add("--no-build", action="store_true", help="use the programs as they are")
    options = parser.parse_intermixed_args()
    names = options.suites or (["against"] if options.against else ["node", "cluster"])
    options.suites = [name for word in names for name in members(word) or [word]]
    if "against" in options.suites and not options.against:
        parser.error("against needs --against PROGRAM")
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
    machine = Machine(build, folder, options.launcher)
    other = options.against and Machine(build, folder, options.launcher, options.against.resolve())
    setup = Setup(machine, other, Metered(machine, options.memory * 1e9, options.resume),
                  options.clock, Network(options.latency * 1e-6, options.bandwidth * 1e9),
                  options.ranks or [1, 2], options.ranks or [1, 4, 16, 64], options.sizes,
                  options.steps, options.repeats, options.shrink, options.end, tuple(options.set),
                  options.kwant, options.transistor_program)

    results: dict[str, list[Figure]] = {}
    failed = []
    for name in options.suites:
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
