"""python -m benchmarks [--quick] [NAME ...]: run benchmarks, print their tables, and save them.

Finished cases are kept in build/benchmarks, so a part that was cut short goes on from them. A case is run again
once its code or a dependency has changed, and always in the quick mode.
"""

import argparse

from benchmarks import NAMES
from benchmarks.harness import on_cores
from benchmarks.parts import full_part, quick_part


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="few seeds; prints the tables and saves nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    names = arguments.names or NAMES
    # A quick part has too few cases to fill the cores, so whole parts share them.
    for text in on_cores(quick_part, zip(names)) if arguments.quick else map(full_part, names):
        print(text, flush=True)


if __name__ == "__main__":
    main()
