"""Writes the store beside this file, in format 3. Run it only with a release that has that format."""

from pathlib import Path

import gpseq as gs

if __name__ == "__main__":
    study = gs.Study({"a": (0, 1), "b": (0, 1)}, gs.Minimize(), path=Path(__file__).with_name("minimize.gpseq"))
    study.run(lambda x: (x[0] - 0.3) ** 2 + x[1], 10)
    study.amend({"a": (0, 2), "b": (0, 1)})
    study.ask()
