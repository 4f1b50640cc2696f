"""On a fresh install, a small study does not wait for the compiler."""

import json
import os
import subprocess
import sys

PROGRAM = """import json, sscflp
from sscflp.heuristics.compile import jit

study = sscflp.generate(customers=40, sites=8, ratio=3, seed=1)
ruled = study.replace(rules=[sscflp.MinLoad(1)])
results = [
    sscflp.solve(study, time_limit=600),
    sscflp.solve(ruled, time_limit=600),
    sscflp.solve(study, objective="worst-distance", time_limit=600),
    sscflp.solve(study.replace(max_open=3), objective="coverage", within=0.3, time_limit=600),
]
compiled = [entry.__name__ for entry in jit._waiting if entry.signatures]
print(json.dumps([[result.status for result in results], compiled]))
"""
PATIENT = "from sscflp.hybrid import methods; methods.FIRST_LOOK = 300\n"


def test_small_studies_are_proved_without_any_kernel(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PATIENT + PROGRAM],
        env=os.environ | {"SSCFLP_CACHE": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.stderr == ""
    assert json.loads(done.stdout) == [["optimal"] * 4, []]
    assert not list(tmp_path.rglob("*.nbc"))
