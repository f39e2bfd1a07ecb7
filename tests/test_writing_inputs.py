"""What a program is given: numbers that fit, formats, files and commands, and the trial run that shows them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpseq as gs
from gpseq.running.programs.command import split_command
from gpseq.running.programs.templates import as_written


@given(st.floats(-1e300, 1e300))
def test_any_number_fits_in_twenty_characters_and_keeps_thirteen_digits(value):
    text = as_written(value)
    assert len(text) <= 20 and float(text) == pytest.approx(value, rel=1e-12, abs=0)
    assert len(repr(value)) > 20 or float(text) == value


def test_a_solver_that_reads_twenty_characters_gets_the_stored_point(tmp_path):
    study = gs.Study({"a": (-2e-5, -1e-5)}, gs.Minimize(), n_initial=6)
    study.run(gs.Command(["printf", "y = %.20s", "{a}"], here=tmp_path), 6)
    assert study.X.tolist() == study.Y.tolist()


def test_a_format_rounds_the_stored_point_within_bounds_and_repeats_none(tmp_path):
    study = gs.Study({"a": (0.14, 0.66)}, gs.Minimize(), path=tmp_path / "s.gpseq")
    result = study.run(gs.Command("echo y = {a:.1f}", here=tmp_path), 9)
    stored = gs.Study.open(tmp_path / "s.gpseq")
    assert sorted(stored.X[:, 0]) == [0.2, 0.3, 0.4, 0.5, 0.6] and stored.X.tolist() == stored.Y.tolist()
    assert result.x[0] == 0.2 and "exhausted" in result.stopped


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("echo {a:.0f} {n}", {}, "leaves no value"),
        ("echo {a:d} {n}", {}, "not a whole number"),
        ("echo {a} {n:.1e}", {}, "would round a whole number"),
        ("echo {a} {n}", {"copy": "mesh"}, "does not exist"),
        ("echo {a} {n}", {"copy": "."}, "holds the runs"),
        ("echo {a} {n}", {"output_file": "../out"}, "inside the run's folder"),
        ("echo {a} {n}", {"outputs": {"z": {"column": 1}}}, "'z'"),
        ("echo {a} {n}", {"outputs": {"y": {"pattern": "(a)(b)"}}}, "2 groups"),
        ("echo {a} {n}", {"outputs": {"y": {"patern": "a"}}}, "Did you mean 'pattern'"),
        (["echo {a} {n}", "no-such-program now"], {}, "not found"),
    ],
)
def test_a_set_up_that_cannot_work_spends_no_run(command, options, message, tmp_path):
    study = gs.Study({"a": (0.1, 0.4), "n": gs.Integer(100, 999)}, gs.Minimize())
    with pytest.raises(ValueError, match=message):
        study.run(gs.Command(command, here=tmp_path, **options), 3)
    assert not study.runs


def test_templates_copies_commands_in_turn_and_exit_codes(tmp_path):
    (tmp_path / "case").mkdir()
    for name, text in {
        "case/a.template": "{a:.3f}",
        "case/scale": "1000",
        "n.template": "{n:03d}",
        "out": "y = -1",
        "solve.sh": "echo y = $(cat case/a) > draft; echo z = $(cat case/scale)$(cat n) >> draft; exit 3",
    }.items():
        (tmp_path / name).write_text(text)
    options = {"template": ["case/a.template", "n.template"], "copy": ["case", "out"], "output_file": "out"}
    commands = ["sh solve.sh", "mv draft out"]
    study = gs.Study({"a": (0, 1), "n": gs.Integer(1, 9)}, gs.Minimize(objective="y"), outputs=["y", "z"])
    study.run(gs.Command(commands, ok_exit=[0, 3], here=tmp_path, **options), 3)
    assert study.Y.tolist() == np.add(study.X, [0, 1e6]).tolist()
    for command, reason in [(commands, "status 3"), (["true"], "wrote no out")]:  # the copy of out is no result
        with pytest.raises(RuntimeError, match=reason):
            gs.minimize(gs.Command(command, here=tmp_path, **options), study.space, 1)


def test_a_windows_program_path_keeps_its_spaces_and_backslashes():
    words = split_command(r'"C:\Program Files\ccx.exe" -i \\host\share\beam', windows=True)
    assert words == [r"C:\Program Files\ccx.exe", "-i", r"\\host\share\beam"]


@pytest.fixture
def study_file(tmp_path):
    (tmp_path / "in.template").write_text("title\nThe width is {b:.2f} mm\n")
    (tmp_path / "s.toml").write_text(
        "goal = \"minimize\"\nbudget = 6\n[inputs]\nb = [1, 3]\n[outputs.y]\npattern = 'width is (\\S+)'\n"
        '[simulator]\ncommand = "cat in"\ntemplate = "in.template"\n'
    )
    return tmp_path / "s.toml"


def test_check_shows_what_went_in_and_came_out_and_stores_nothing(study_file, cli):
    status, out, _ = cli("check", study_file, "b=1.234")
    assert status == 0 and not study_file.with_suffix(".gpseq").exists()
    assert "2: The width is 1.23 mm" in out and "command  cat in" in out
    assert "y = 1.23, from stdout.log:\n         The width is 1.23 mm" in out


def test_a_mistake_costs_one_check_and_its_mending_needs_no_discarding(study_file, cli):
    right = study_file.read_text()
    study_file.write_text(right.replace("width is", "height is"))
    status, out, err = cli("check", study_file)
    assert status == 1 and "y was not read" in out and "nothing matches" in err
    assert len([*study_file.with_suffix(".runs").iterdir()]) == 1 and cli("run", study_file)[0] == 1
    study_file.write_text(right)
    assert cli("check", study_file)[0] == cli("run", study_file)[0] == 0
    study = gs.Study.open(study_file.with_suffix(".gpseq"))
    assert [run.status for run in study.runs] == ["done"] * 6 and np.array_equal(study.X, study.Y)
