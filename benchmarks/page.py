"""The named places of the tables in docs/performance.md."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PATH = ROOT / "docs" / "performance.md"

_PLACE = re.compile(r"<!-- bench: (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def places(text: str) -> list[str]:
    return _PLACE.findall(text)


def with_table(text: str, name: str, table: str) -> str:
    """The page with a new table in the place of that name."""
    if places(text).count(name) != 1:
        raise ValueError(f"the page must have one place <!-- bench: {name} -->")
    new = f"<!-- bench: {name} -->\n{table}<!-- end -->"
    return _PLACE.sub(lambda place: new if place[1] == name else place[0], text)
