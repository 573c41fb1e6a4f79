"""The configs that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def configs() -> dict[str, Path]:
    """Each bundled config's file. A wheel has them in the package, and a clone beside it."""
    folder = _PACKAGE / "configs"
    folder = folder if folder.is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
