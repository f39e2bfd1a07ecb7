"""Each run records what chose it."""

from dataclasses import dataclass

import numpy as np
from support import SQUARE, small_case, told, wavy

import gpseq as gs
from gpseq.problems import four_branch


def four_branch_study(**options):
    goal = gs.FailureProbability(0.0, "below", samples=3000)
    study = gs.Study(four_branch.inputs, goal, n_initial=10, **options)
    return study, study.run(four_branch, 22)


def test_a_named_criterion_is_credited_with_its_runs_and_a_note_counts_the_others():
    asked = set()

    @dataclass(frozen=True)
    class Straddle(gs.Criterion):
        name, goals = "straddle", (gs.FailureProbability,)

        def prepare(self, step):
            asked.add(len(step.U))
            return lambda U: step.model.predict(U, return_std=True)[1]

    study, result = four_branch_study(criterion=Straddle())
    choosers = [run.chosen_by for run in study.runs]
    assert choosers[:10] == ["initial design"] * 10 and list(study.table()["chosen by"]) == choosers
    assert {k for k, name in enumerate(choosers) if name == "straddle"} == asked
    assert "scouting: exploration run" in choosers
    assert any(f"'straddle' chose {len(asked)} run(s)" in note for note in result.notes)


def test_the_greedy_strategy_leaves_the_runs_to_the_criterion():
    study, result = four_branch_study(criterion="sur-j4", strategy="greedy")
    assert {run.chosen_by for run in study.runs[10:]} - {"noise check"} == {"sur-j4"}
    assert not any("chose" in note for note in result.notes)


def test_it_is_stored_and_copied_and_a_told_run_has_none(tmp_path):
    study = told(gs.Minimize(), "ei", *small_case()[:2], path=tmp_path / "s.gpseq")
    assert "chosen by" not in study.table()
    X = study.ask(2)
    study.tell(X, wavy(X))
    copy = gs.Study(SQUARE, gs.Minimize())
    copy.tell(study.table())
    for one in (study, gs.Study.open(tmp_path / "s.gpseq"), copy):
        assert [run.chosen_by for run in one.runs] == [None] * 8 + ["ei"] * 2


def test_a_strategy_of_ones_own_gives_its_name_or_its_reason():
    class Corners(gs.Strategy):
        name = "corners"

        def propose(self, step, criterion):
            return gs.Proposal(np.ones((1, 2)), {}, chosen_by="a hunch") if len(step.pending) else np.zeros((1, 2))

    study = told(gs.Minimize(), None, *small_case()[:2], strategy=Corners())
    study.ask(2)
    assert [run.chosen_by for run in study.runs[8:]] == ["corners", "a hunch"]
