"""What a notebook shows, in a real kernel."""

import sys

import pytest
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

import gpseq as gs

SETUP = """
import time
import gpseq as gs

def slow(x):
    time.sleep(0.1)
    return (x[0] - 0.3) ** 2

def stuck(x):
    calls.append(x)
    if len(calls) == 5:
        print("stuck", flush=True)
        time.sleep(200)
    return x[0]

def new():
    return gs.Study({"<b>$a$": (0, 1)}, gs.Minimize())
"""


@pytest.fixture(scope="module")
def cell():
    """Run code, and return what it displayed as (kind, data) pairs. It is interrupted if it prints "stuck"."""
    manager = KernelManager()
    start = ["env", "-u", "MPLBACKEND", sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager._kernel_spec = KernelSpec(argv=start)  # this Python, whatever kernels are installed
    manager.start_kernel()
    client = manager.blocking_client()
    client.start_channels()
    client.wait_for_ready(120)

    def run(code):
        shown = []

        def note(message):
            kind, content = message["msg_type"], message["content"]
            if kind == "stream" and content["text"].startswith("stuck"):
                manager.interrupt_kernel()
            elif kind in ("display_data", "update_display_data", "execute_result", "error"):
                shown.append((kind, content.get("data", content)))

        client.execute_interactive(code, timeout=300, output_hook=note, stop_on_error=False)
        return shown

    assert run(SETUP) == []
    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_what_a_notebook_shows(cell):
    """One test, since each test process would start a kernel of its own."""
    kinds, pages = zip(*cell("study = new(); result = study.run(slow, 12)"), strict=True)
    assert kinds[0] == "display_data" and set(kinds[1:]) == {"update_display_data"} and len(kinds) > 5
    assert 'value="12" max="12"' in pages[-1]["text/html"] and "The lowest y found" in pages[-1]["text/html"]
    assert any("After" in page["text/html"] for page in pages[:-1])
    assert cell("new().run(slow, 3, progress=False);") == []

    live = [data["text/html"] for _, data in cell("new().run(slow, 9, plot=True);")]
    assert len({page.split("base64,")[1] for page in live if "base64," in page}) >= 2

    for code in ("study.plot()", "study.plot();", "result.plot()", "figure = study.plot('history')"):
        assert ["image/png" in data for _, data in cell(code)] == [True]
    assert cell("page = study.report()") == []

    for code in ("study", "study.table()", "result", "page"):
        ((_, data),) = cell(code)
        assert ("<iframe sandbox" if code == "page" else "<table") in data["text/html"]
        assert "<b>" not in data["text/html"] and len(data["text/plain"]) < 2000

    *_, (_, bar), (_, error) = cell("calls = []; study = new(); study.run(stuck, 9)")
    assert error["ename"] == "KeyboardInterrupt" and "4 of 9 runs: stopped early" in bar["text/plain"]
    assert cell("len(study.Y), study.run(slow, 6, progress=False).runs")[0][1]["text/plain"] == "(4, 6)"
    *_, (_, error) = cell("calls = []; gs.minimize(stuck, [(0, 1)], 9)")
    assert "sys.last_value.study" in "".join(error["traceback"])
    assert cell("import sys; len(sys.last_value.study.Y)")[0][1]["text/plain"] == "4"


def test_a_terminal_s_bar_has_the_answer_and_changes_no_run(capsys):
    studies = [gs.Study([(0, 1)] * 2, gs.Minimize()) for _ in range(2)]
    for study, shown in zip(studies, (False, True), strict=True):
        study.run(lambda x: (x[0] - 0.3) ** 2 + x[1], 12, progress=shown)
        assert ("The lowest y found" in capsys.readouterr().err) == shown
    assert (studies[0].X == studies[1].X).all()
