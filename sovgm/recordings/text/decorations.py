"""What some programs write around a table's rows, which would hide its columns."""

import re
from collections.abc import Callable

# A serial monitor puts its own time before each line that it receives.
_STAMP = re.compile(r"^(\d\d:\d\d:\d\d(?:\.\d+)?) -> ", re.MULTILINE)
# A line such as "Run 2" between two rows of numbers.
_CAPTION = re.compile(r'^[-+\d][^"\n]*\n+([A-Za-z]+)\b[^\t;,"\n]*\d[^\t;,"\n]*\n+[-+\d]', re.M)
_SPICE_CAPTION = "Step Information"
_HEAD = 1 << 16  # characters


def remover(head: str) -> Callable[[str], str]:
    """A function that makes the blocks of a text plain, given its first."""
    head = head[:_HEAD]
    if 2 * len(_STAMP.findall(head)) > head.count("\n"):
        separator = next((mark for mark in "\t;," if 2 * head.count(mark) > head.count("\n")), " ")
        return lambda block: _STAMP.sub(rf"\1{separator}", block)
    between = _CAPTION.search(head)
    if _SPICE_CAPTION in head:
        word = _SPICE_CAPTION
    elif (
        between and f"\n{between[1]}" in "\n" + head[: between.start()]
    ):  # the first run has one too
        word = between[1]
    else:
        return lambda block: block
    return lambda block: re.sub(rf"^{word}\b[^\t;\n]*$", "#", block, flags=re.MULTILINE)
