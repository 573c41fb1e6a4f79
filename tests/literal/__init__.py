"""Each built-in part as a textbook writes it, in a function of the part's name.

Nothing here imports sovgm. The tests in `tests/contracts` hold every registered part to its form.
"""


def form(module, name):
    assert hasattr(module, name), f"write the literal form of {name} in {module.__file__}"
    return getattr(module, name)
