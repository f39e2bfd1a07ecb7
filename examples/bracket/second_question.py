"""Ask the bracket's runs a second question: how often is it overstressed, once it is cut to a tolerance?"""

import copy
from pathlib import Path

import gpseq as gs

study = gs.Study.open(Path(__file__).with_name("bracket.gpseq"))
design = study.result()
design.plot().savefig(Path(__file__).with_name("bracket.png"))

as_made = copy.copy(study)  # a copy leaves the stored study as it is
as_made.amend(
    space={name: gs.law("norm", mean=size, std=0.1) for name, size in zip(study.space.names, design.x, strict=True)}
)
failure = as_made.result(goal=gs.FailureProbability(255.0, output="stress"))
print("\nWith each size off by 0.1 mm, from the same runs:", failure, sep="\n")
