"""The docs' tables say what the code's table does."""

from tests.reference import PAGES, refreshed
from xpolrt._variables import INPUTS, OUTPUTS


def test_the_tables_are_complete_and_fresh():
    for page, names in zip(PAGES, (INPUTS, OUTPUTS), strict=True):
        text = page.read_text(encoding="utf-8")
        assert text == refreshed(text), f"{page.name} is stale. Run: python -m tests.reference"
        assert [name for name in names if f"\n| `{name}` |" not in text] == []
