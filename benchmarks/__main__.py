"""python -m benchmarks [--quick] [NAME ...]: run benchmarks, print their tables, and save them.

Finished cases are kept in build/benchmarks, so a part that was cut short goes on from them. A case is run again
once its code or a dependency has changed, and always in the quick mode.
"""

import argparse
import json
import time
from contextlib import nullcontext
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from benchmarks import NAMES
from benchmarks.harness import machine, resumable


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="few seeds; prints the tables and saves nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    for name in arguments.names or NAMES:
        start = time.monotonic()
        with nullcontext() if arguments.quick else resumable(Path(__file__).parents[1] / "build" / "benchmarks" / name):
            tables = import_module(f"benchmarks.{name}").run(arguments.quick)
        print(
            *(table.markdown() for table in tables), f"{name}: {time.monotonic() - start:.0f} s\n", sep="\n", flush=True
        )
        if not arguments.quick:
            record = {"machine": machine(), "tables": [asdict(table) for table in tables]}
            text = json.dumps(record, indent=1, ensure_ascii=False, default=lambda number: number.item())
            (Path(__file__).parent / "results" / f"{name}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
