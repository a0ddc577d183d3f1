"""The cache of compiled loops follows their source, and only a real compilation is announced."""

import subprocess
import sys

from xpolrt._core.numerics import compiling

STEP = """
from compiling import compiled_step

@compiled_step
def factor():
    return {}
"""
MIDDLE = """
from compiling import compiled_step
from inner import factor

@compiled_step
def scaled(x):
    return factor() * x
"""
LOOP = """
import middle
from compiling import compiled

@compiled
def loop(x):
    return middle.scaled(x)
"""


def test_a_change_two_files_away_compiles_again_and_says_so_once(tmp_path):
    with open(compiling.__file__) as source:  # a copy, to spare each process the package's imports
        (tmp_path / "compiling.py").write_text(source.read())
    (tmp_path / "middle.py").write_text(MIDDLE)
    (tmp_path / "outer.py").write_text(LOOP)

    def run(factor):
        (tmp_path / "inner.py").write_text(STEP.format(factor))
        code = "import gc; from outer import loop; print(loop(1), loop(0.5)); assert gc.isenabled()"
        command = [sys.executable, "-B", "-c", code]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.strip(), done.stderr.count("is compiling")

    assert run(2) == ("2 1.0", 1)
    assert run(2) == ("2 1.0", 0)
    assert run(3) == ("3 1.5", 1)
