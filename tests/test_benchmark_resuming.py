"""A benchmark part that is cut short goes on from its finished cases."""

import json
import subprocess
import sys

from support import ROOT

# No two wall-clock timings agree, so equal figures must have been kept.
PART = """
import json, sys
from pathlib import Path
from benchmarks.campaigns import _store_cost
from benchmarks.harness import each, here, isolated, resumable

with resumable(Path(sys.argv[1])):
    found = [*each(_store_cost, [(2,)]), isolated(_store_cost, 2)[0]]
    found += [here(_store_cost, 2) for _ in range(int(sys.argv[2]))]
print(json.dumps([row["telling, s"] for row in found]))
"""


def test_finished_cases_are_kept_and_a_repeated_timing_is_a_case_of_its_own(tmp_path):
    def timings(repeats):
        command = [sys.executable, "-c", PART, tmp_path, str(repeats)]
        return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)

    cut_short, resumed = timings(1), timings(2)
    assert resumed[:3] == cut_short and len(set(resumed)) == 4
