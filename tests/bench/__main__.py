"""Measures a built `lanyard`, and prints a table for each module."""

import argparse
import importlib
import os
import platform
import tempfile
from dataclasses import astuple
from pathlib import Path

from bench import Figure, MeasuredBroker

MODULES = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("--binary", type=Path, required=True, help="the `lanyard` to measure")
    parser.add_argument("modules", nargs="*", help=f"any of: {', '.join(MODULES)} (all by default)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.modules if name not in MODULES]:
        parser.error(f"there is no benchmark named {unknown[0]}; choose from: {', '.join(MODULES)}")
    if not arguments.binary.is_file():
        parser.error(f"{arguments.binary} is missing; build it first")

    binary = arguments.binary.resolve()
    print(f"{arguments.binary} on {platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    for name in arguments.modules or MODULES:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as home, MeasuredBroker(Path(home), binary) as broker:
            print_table(list(importlib.import_module(f"bench.{name}").measure(broker)))


def print_table(figures: list[Figure]) -> None:
    rows = [astuple(figure) for figure in figures]
    what_width, value_width, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    for what, value, beside in rows:
        print(f"  {what:<{what_width}}  {value:>{value_width}}  {beside}".rstrip())


main()
