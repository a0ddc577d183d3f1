"""What the package assumes of its libraries, where the installed versions would not show a fault."""

import ast
from pathlib import Path

import pytest

import xpolrt


def times_without_a_unit(source):
    """Lines that make a NumPy time or span of no unit, which NumPy 2.5 deprecates."""
    lines = []
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and len(call.args) < 2:
            maker, arguments = ast.unparse(call.func), "".join(map(ast.unparse, call.args)).lower()
            if maker == "np.timedelta64" or (maker == "np.datetime64" and "'nat'" in (arguments or "'nat'")):
                lines.append(call.lineno)
    return lines


@pytest.mark.parametrize("call", ["datetime64('NaT'{})", "timedelta64(0{})", "datetime64(a or 'NaT'{})"])
def test_the_search_tells_a_time_without_a_unit(call):
    assert times_without_a_unit("np." + call.format("")) == [1]
    assert times_without_a_unit("np." + call.format(", 's'")) == []


def test_every_time_has_a_unit():
    found = [
        f"{path}:{line}"
        for path in Path(xpolrt.__file__).parent.rglob("*.py")
        for line in times_without_a_unit(path.read_text(encoding="utf-8"))
    ]
    assert not found
