"""Numbers and tables as R prints them with its default options."""

import math
from collections.abc import Sequence

from tsdisagg2py.arrays import Floats

DIGITS = 7  # options(digits)
LINE_WIDTH = 80  # options(width)
MAX_PRINT = 99_999  # options(max.print)


def _not_finite(value: float) -> str:
    return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"


def format_column(values: Sequence[float]) -> list[str]:
    """Format numbers alike, with the fewest digits that show each to 7 significant ones.

    Fixed notation wins unless scientific notation is narrower.
    """
    left, decimals, digits, exponent_digits, negative = 1, 0, 1, 2, False
    for value in set(filter(math.isfinite, values)):
        mantissa, _, power = f"{abs(value):.{DIGITS - 1}e}".partition("e")
        exponent = int(power)
        significant = max(1, len(mantissa.rstrip("0")) - 1)
        # 99999999 rounds up to 1e+08 in scientific notation, but keeps its 8 digits in fixed.
        rounded_up = 0 < exponent <= 22 and abs(value) < 10.0**exponent - 0.5 / 10 ** max(0, DIGITS - exponent)
        left = max(left, (value < 0) + max(1, exponent + 1 - rounded_up))
        decimals = max(decimals, significant - exponent - 1)
        digits = max(digits, significant)
        exponent_digits = max(exponent_digits, len(power) - 1)
        negative = negative or value < 0
    fixed = left + (decimals + 1 if decimals else 0)
    scientific = negative + digits + (digits > 1) + 2 + exponent_digits
    width, style = (fixed, f".{decimals}f") if fixed <= scientific else (scientific, f".{digits - 1}e")
    cells = [format(value + 0.0, style) if math.isfinite(value) else _not_finite(value) for value in values]
    width = max(width, *map(len, cells))
    return [cell.rjust(width) for cell in cells]


def format_number(value: float) -> str:
    """One number, as R's `cat` writes it."""
    return format_column([value])[0].strip()


def format_table(values: Floats, columns: Sequence[str], index: Sequence[str] | None = None) -> str:
    """A matrix with row names, or without them a data frame printed with `row.names = FALSE`."""
    if not len(values) or not columns:
        return "(none)\n"
    shown = values[: MAX_PRINT // len(columns)]
    labels = ["", *(index[: len(shown)] if index else [""] * len(shown))]
    margin = max(map(len, labels))
    panels: list[list[str]] = []  # a table too wide for the line continues below
    for name, column in zip(columns, shown.T, strict=True):
        cells = [name, *format_column(column.tolist())]
        width = 1 + max(len(cells[0]), len(cells[1]))
        if not panels or len(panels[-1][0]) + width >= LINE_WIDTH:
            panels.append([label.ljust(margin) for label in labels])
        panels[-1] = [line + cell.rjust(width) for line, cell in zip(panels[-1], cells, strict=True)]
    lines = [line for panel in panels for line in panel]
    if omitted := len(values) - len(shown):
        lines.append(f" [ reached 'max' / getOption(\"max.print\") -- omitted {omitted} rows ]")
    return "\n".join(lines) + "\n"
