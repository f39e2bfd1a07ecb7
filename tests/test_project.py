"""The notebooks' export, the wheel and the public names."""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import typing
import zipfile

import pytest
from support import ROOT

import gpseq as gs


def test_the_package_is_the_export_of_the_notebooks(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for command in (["nbdev-export"], ["ruff", "format", "--quiet", "--no-cache", "gpseq"]):
        subprocess.run(
            [shutil.which(command[0], path=sysconfig.get_path("scripts")), *command[1:]], cwd=tmp_path, check=True
        )

    def modules(root):
        return {
            str(p.relative_to(root)): p.read_text("utf-8")
            for p in (root / "gpseq").rglob("*.py")
            if p.name != "_modidx.py"
        }

    fresh, stored = modules(tmp_path), modules(ROOT)
    assert [name for name in fresh | stored if fresh.get(name) != stored.get(name)] == [], "run make export"


def assets(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.glob("**/assets/*")}


def test_the_packages_scripts_and_styles_are_those_beside_the_notebooks():
    assert assets(ROOT / "gpseq") == assets(ROOT / "nbs") != {}, "run make export"


def test_the_wheel_holds_every_module_and_the_command(tmp_path):
    for name in ("setup.py", "settings.ini", "pyproject.toml", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "gpseq", tmp_path / "gpseq", ignore=shutil.ignore_patterns("__pycache__"))
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", "wheel", *options, "."], cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("gpseq-*.whl"))) as wheel:
        names = wheel.namelist()
        entry_points = wheel.read(next(name for name in names if name.endswith("entry_points.txt"))).decode()
    assert {path.relative_to(ROOT).as_posix() for path in (ROOT / "gpseq").rglob("*.py")} | {"gpseq/py.typed"} <= set(
        names
    )
    assert {f"gpseq/{name}" for name in assets(ROOT / "gpseq")} <= set(names)
    assert "gpseq = gpseq.cli.main:main" in entry_points


def test_the_sdist_holds_no_tests(tmp_path):
    for name in ("setup.py", "settings.ini", "pyproject.toml", "MANIFEST.in", "README.md", "tests/test_project.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    shutil.copytree(ROOT / "gpseq", tmp_path / "gpseq", ignore=shutil.ignore_patterns("__pycache__"))
    code = "from setuptools.build_meta import build_sdist; build_sdist('.')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)
    with tarfile.open(next(tmp_path.glob("gpseq-*.tar.gz"))) as sdist:
        parts = {name.split("/")[1] for name in sdist.getnames() if "/" in name}
    assert {"gpseq", "settings.ini"} <= parts and "tests" not in parts


def test_importing_and_asking_for_help_load_nothing_heavy():
    code = "import sys, gpseq; from gpseq.cli.main import main; main([]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "numba", "sklearn", "matplotlib", "nbdev", "fastcore"} & set(loaded)


@pytest.mark.parametrize("writable", [True, False])
def test_compiled_code_works_from_a_read_only_install(writable, tmp_path):
    package = shutil.copytree(ROOT / "gpseq", tmp_path / "gpseq", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "numerics" / "__pycache__").touch()  # a file here stops even the superuser from caching beside the code
    cache = str(tmp_path / "cache" if writable else package / "py.typed")
    code = "import numpy as np; from gpseq.numerics.bivariate import margins; assert 0.4 < margins(np.zeros(1)) < 0.6"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"XDG_CACHE_HOME": cache}, check=True)
    assert bool([*tmp_path.rglob("*.nbi")]) == writable


@pytest.mark.parametrize(
    "module",
    [
        "criteria/universal",
        "surrogates/universal",
        "surrogates/regressors",
        *(f"surrogates/model_selection/{name}" for name in ("ensemble", "pps", "selectors")),
    ],
)
def test_the_any_surrogate_parts_use_only_what_a_plugin_can(module):
    nodes = list(ast.walk(ast.parse((ROOT / "gpseq" / f"{module}.py").read_text("utf-8"))))
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "registry"}
    private = {"base", "core", "goals", "models", "space", "strategies", "study"}
    for node in nodes:
        ours = isinstance(node, ast.ImportFrom) and node.level
        if ours and (private & set(node.module.split(".")) or node.module == "loop.interfaces"):
            used |= {alias.name for alias in node.names}
    assert used and used <= {*gs.__all__, *gs.surrogates.__all__, "registry"}


def test_running_simulators_uses_only_the_studys_public_calls():
    nodes = [
        node
        for path in (ROOT / "gpseq" / "running").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]
    used = {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("study")
    }
    assert "finish" in used and not any(name.startswith("_") for name in used)


def test_editors_know_the_types_of_a_model_and_of_an_optimum():
    assert typing.get_type_hints(gs.Step.model.fget)["return"] is gs.Model
    for shortcut in (gs.minimize, gs.maximize):
        assert {"x", "fun"} <= set(typing.get_type_hints(shortcut)["return"].__annotations__)


def test_the_readmes_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec((ROOT / "README.md").read_text("utf-8").split("```python\n")[1].split("```")[0], namespace)
    assert namespace["result"].interval[0] < gs.problems.four_branch.known["below 0"] < namespace["result"].interval[1]
