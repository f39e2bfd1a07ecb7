"""Running one part, in full or in short."""

import json
import time
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Table, machine, resumable

_FOLDER = Path(__file__).parent


def _measured(name: str, quick: bool) -> tuple[list[Table], str]:
    start, tables = time.monotonic(), import_module(f"benchmarks.{name}").run(quick)
    return tables, "\n".join([*(table.markdown() for table in tables), f"{name}: {time.monotonic() - start:.0f} s\n"])


def quick_part(name: str) -> str:
    """A part's tables from a few seeds, as text."""
    return _measured(name, quick=True)[1]


def full_part(name: str) -> str:
    """Measure a part, save its tables, and return them as text."""
    with resumable(_FOLDER.parent / "build" / "benchmarks" / name):
        tables, text = _measured(name, quick=False)
    record = {"machine": machine(), "tables": [asdict(table) for table in tables]}
    stored = json.dumps(record, indent=1, ensure_ascii=False, default=lambda number: number.item())
    (_FOLDER / "results" / f"{name}.json").write_text(stored + "\n", encoding="utf-8")
    return text
