"""Fitting a panel to a width without cutting any cell: fold its prose, or split its columns."""

from dataclasses import replace

from rich.cells import cell_len

from .sheet import BLANK, Cell, Entry, Panel, joined

GAP = 2
_NARROWEST_PROSE = 24


def widths(panel: Panel) -> list[int]:
    columns = zip(panel.header, *panel.rows, strict=True)
    return [max(cell_len(joined(entry).text) for entry in column) for column in columns]


def within(panel: Panel, width: int) -> list[Panel]:
    sizes = [size + GAP for size in widths(panel)]
    if any(not isinstance(row[-1], Cell) for row in panel.rows):
        room = max(width - sum(sizes[:-1]), _NARROWEST_PROSE)
        return [replace(panel, rows=[line for row in panel.rows for line in _folded(row, room)])]
    keys = list(range(panel.keys))
    groups = [list(keys)]
    for column in range(panel.keys, len(sizes)):
        full = sum(sizes[i] for i in groups[-1]) + sizes[column] - GAP > width
        if full and groups[-1] != keys:
            groups.append(list(keys))
        groups[-1].append(column)
    return [
        Panel(
            panel.title if group is groups[0] else "",
            [panel.header[i] for i in group],
            [[row[i] for i in group] for row in panel.rows],
            panel.keys,
        )
        for group in groups
    ]


def _folded(row: list[Entry], room: int) -> list[list[Entry]]:
    *head, last = row
    lines: list[list[Cell]] = [[]]
    for cell in [last] if isinstance(last, Cell) else last:
        if lines[-1] and cell_len(joined([*lines[-1], cell]).text) > room:
            lines.append([])
        lines[-1].append(cell)
    blanks: list[Entry] = [BLANK] * len(head)
    return [[*(blanks if i else head), joined(line)] for i, line in enumerate(lines)]
