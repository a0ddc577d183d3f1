"""Write the tables of inputs and outputs into the docs: python -m tests.reference"""

import re
from math import isfinite
from pathlib import Path

from xpolrt._variables import INELASTIC_PARTS, INPUTS, LIGHT_FIELD, ON_REQUEST, OUTPUTS

PAGES = [Path(__file__).parents[1] / "docs" / name for name in ("inputs.md", "outputs.md")]
_MARKED = re.compile(r"(<!-- table of (inputs|outputs): (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def _names(names):
    return ", ".join(f"`{name}`" for name in names)


def _range(entry):
    if isfinite(entry.high):
        return f"{entry.low:g} to {round(entry.high, 3):g}"
    return f"from {entry.low:g}" if isfinite(entry.low) else ""


def _inputs(roles):
    yield "Input", "Unit", "Range", "Default", "Own dimensions", "Meaning"
    for name, entry in INPUTS.items():
        if entry.role in roles.split():
            default = "" if entry.default is None else f"{entry.default:g}"
            yield f"`{name}`", entry.unit, _range(entry), default, _names(entry.dims), entry.meaning


def _outputs(group):
    of_solve = {*LIGHT_FIELD, *ON_REQUEST, *INELASTIC_PARTS, "status"}
    yield "Output", "Unit", "Own dimensions", "Meaning"
    for name, entry in OUTPUTS.items():
        if (name in of_solve) == (group == "solve"):
            yield f"`{name}`", entry.unit, _names(entry.dims), entry.long_name


def _table(match):
    header, *rows = {"inputs": _inputs, "outputs": _outputs}[match[2]](match[3])
    lines = (f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    return match[1] + "".join(lines) + match[4]


def refreshed(text):
    return _MARKED.sub(_table, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
