"""Text that may hold mathematics, in a figure or in a table."""


class Typeset(str):
    """A text in which $...$ is mathematics. In any other, $ is a dollar sign."""


def as_typeset(text: str) -> Typeset:
    """The same text, for a place where mathematics is typeset."""
    return text if isinstance(text, Typeset) else Typeset(text.replace("$", r"\$"))
