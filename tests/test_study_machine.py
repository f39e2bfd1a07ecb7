"""Random sequences of calls on a study, against a plain list of runs."""

import copy
import math
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import gpseq as gs

VALUES = st.one_of(st.integers(-5, 5).map(float), st.just(math.nan))
CHOICE = st.integers(0, 99)


class StudyAndList(RuleBasedStateMachine):
    """Each reference run is a dict with its number, inputs and outputs. A pending one has no outputs."""

    @initialize(stored=st.booleans())
    def begin(self, stored):
        self.folder = Path(tempfile.mkdtemp())
        self.path = self.folder / "s.gpseq" if stored else None
        self.space, self.outputs, self.limit = {"a": (0.0, 1.0), "b": (0.0, 1.0)}, ["y"], math.inf
        self.study = gs.Study(self.space, gs.Minimize(objective="y"), outputs=["y"], n_initial=40, path=self.path)
        self.runs, self.count, self.left_behind = [], 0, []

    def teardown(self):
        if "folder" in vars(self):
            shutil.rmtree(self.folder)

    def add(self, x, y=None):
        self.count += 1
        self.runs.append({"run": self.count, "x": dict(zip(self.space, x, strict=True)), "y": y})

    def status(self, run):
        return "pending" if run["y"] is None else "done" if run["y"]["y"] <= self.limit else "failed"

    def those(self, status):
        return [run for run in self.runs if self.status(run) == status]

    def expected(self):
        return {
            "run": [run["run"] for run in self.runs],
            **{name: [run["x"][name] for run in self.runs] for name in self.space},
            **{name: [(run["y"] or {}).get(name) for run in self.runs] for name in self.outputs},
            "status": [self.status(run) for run in self.runs],
        }

    @rule(count=st.integers(1, 3))
    def ask(self, count):
        for x in self.study.ask(count, fresh=True).tolist():
            assert x not in [list(run["x"].values()) for run in self.runs]
            self.add(x)

    @precondition(lambda self: self.those("pending"))
    @rule(choice=CHOICE, value=VALUES, way=st.sampled_from(["point", "sheet", "finish"]))
    def tell_pending(self, choice, value, way):
        run = (pending := self.those("pending"))[choice % len(pending)]
        run["y"] = {name: value + k for k, name in enumerate(self.outputs)}
        if way == "point":
            self.study.tell(run["x"], run["y"])
        elif way == "sheet":
            run["x"] = {name: round(x, 1) for name, x in run["x"].items()}
            self.study.tell({"run": run["run"]} | run["x"] | run["y"])
        else:
            self.study.finish(run["run"], run["y"])

    @rule(value=VALUES)
    def tell_unasked(self, value):
        x = [2.0 + self.count] * len(self.space)  # far from any pending point
        self.add(x, dict.fromkeys(self.outputs, value))
        self.study.tell(x, [value] * len(self.outputs))

    @precondition(lambda self: self.runs)
    @rule(choice=CHOICE)
    def discard(self, choice):
        self.study.discard(number := self.runs.pop(choice % len(self.runs))["run"])
        with pytest.raises(ValueError, match="no run"):
            self.study.discard(number)

    @rule(change=st.sampled_from(["input", "output", "valid", "goal"]), limit=st.sampled_from([0.0, 3.0, 9.0]))
    def amend(self, change, limit):
        if change == "input":
            self.space[name := f"x{len(self.space)}"] = (0.0, 1.0)
            self.study.amend(self.space, fill={name: 0.5})
            for run in self.runs:
                run["x"][name] = 0.5
        elif change == "output":
            self.outputs.insert(0, f"z{len(self.outputs)}")
            self.study.amend(outputs=list(self.outputs))
        elif change == "valid":
            self.limit = limit
            self.study.amend(outputs=[gs.Output(n, valid=(-99, limit)) if n == "y" else n for n in self.outputs])
        else:
            self.study.amend(goal=gs.Maximize(objective="y"))

    @rule(deep=st.booleans(), follow=st.booleans())
    def make_a_copy(self, deep, follow):
        other = (copy.deepcopy if deep else copy.copy)(self.study)
        if follow:
            self.study, other, self.path = other, self.study, None
        self.left_behind.append((other, self.expected()))

    @precondition(lambda self: self.path)
    @rule()
    def reopen(self):
        self.study = gs.Study.open(self.path)

    @invariant()
    def the_runs_are_those_of_the_list(self):
        on_disk = [(gs.Study.open(self.path), self.expected())] if self.path else []
        for study, expected in [(self.study, self.expected()), *on_disk, *self.left_behind]:
            table = {name: cells for name, cells in study.table().items() if name not in ("chosen by", "message")}
            np.testing.assert_equal(table, expected)


TestStudyAndList = StudyAndList.TestCase
TestStudyAndList.settings = settings(max_examples=40, stateful_step_count=20)
