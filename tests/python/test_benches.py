"""The benchmarks run and print their tables. No test here judges a time."""

import re
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT, simulate


def run(script, *arguments):
    return subprocess.check_output([sys.executable, ROOT / "benches" / script, *arguments], text=True)


@pytest.mark.parametrize("kind", ["few", "dense", "lines", "lens", "objects"])
def test_a_kind_runs_and_we_solve_its_first_case(kind):
    assert re.search(r"--:\|\n\| [^|]+ \| ours \| [\d.]+ \| 100.0 \|", run("kinds.py", kind, "--scenes", "1"))


@pytest.mark.parametrize("flags", [[], ["--warm"]])
def test_the_comparison_reads_arrays_and_gives_the_lead(flags, tmp_path):
    scene = simulate()
    np.save(tmp_path / "a.npy", np.column_stack([scene.pixels, scene.points]).astype(np.float32))
    (tmp_path / "queries.txt").write_text("a PINHOLE 1280 960 1000 1000 640 480")
    (tmp_path / "truth.txt").write_text(" ".join(map(str, ["a", *scene.truth.quaternion_wxyz, *scene.truth.t])))
    *rows, lead = run("compare.py", tmp_path, "--seeds", "2", *flags).splitlines()[2:]
    recalls = {cells[1]: cells[4] for cells in (row.split(" | ") for row in rows)}
    assert {"ours", "ours-proven", "opencv"} <= recalls.keys() and set(recalls.values()) == {"100.0"}
    assert re.search(r"times faster than the fastest peer \| [\d.]+ \| [\d.]+ \|", lead)
