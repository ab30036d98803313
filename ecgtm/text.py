"""Text for a terminal."""

from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Text from a file, without what would steer a terminal or break XML."""
    return "".join(char if char.isprintable() else " " for char in text)


def aligned_table(rows: Iterable[Sequence[object]], sides: str, indent: str = "") -> str:
    """`sides` has a `<` or a `>` for each column."""
    columns = [[printable(str(cell)) for cell in column] for column in zip(*rows, strict=True)]
    padded = [
        [f"{cell:{side}{max(map(len, column))}}" for cell in column]
        for column, side in zip(columns, sides, strict=True)
    ]
    return "\n".join((indent + "  ".join(row)).rstrip() for row in zip(*padded, strict=True))
