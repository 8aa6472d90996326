"""A table with one spectrum a row: the numeric titles are wavelengths, and other columns describe it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .... import limits
from ....errors import HyperSiftError
from ...text.encodings import unescaped
from ...text.numbers import Row, is_missing, is_number, to_numbers
from ..material_names import class_among
from ..spectrum import Spectrum
from .axes import MOST_TITLE_LINES, wavelength_titles
from .series import Series, spectra_among

_NAME_TITLE = re.compile(r"name|^(id|label|sample|spectrum|material)|[\W_]id$", re.I)


@dataclass(frozen=True)
class RowTable:
    """This reads a table as one spectrum a row. `axis` has the titles that are wavelengths, by position."""

    header: Row
    axis: dict[int, str]
    data: list[Row]
    above: list[Row]

    @staticmethod
    def find(rows: list[Row]) -> RowTable | None:
        for index, (header, below) in enumerate(zip(rows[:MOST_TITLE_LINES], rows[1:])):
            axis = wavelength_titles(header)
            if 0 < len(axis) <= 2 * sum(is_number(cell) or is_missing(cell) for cell in below.cells):
                return RowTable(header, axis, rows[index + 1 :], rows[:index])
        return None

    def spectra(self, stem: str) -> list[Spectrum]:
        limits.SPECTRA.check(len(self.data), "it")
        values = [Row(row.line, self._value_cells(row)) for row in self.data]
        numbers = to_numbers([Row(self.header.line, list(self.axis.values())), *values])
        names, categories, materials = self._descriptions()
        series = [
            Series.of(name or f"{stem} {index}", "", row, category=category, material=material)
            for index, (name, row, category, material) in enumerate(zip(names, numbers[1:], categories, materials), 1)
        ]
        unit = f"{self.header.cells[0]} {self.header.cells[min(self.axis)]}"
        return spectra_among(series, numbers[0], unit, stem, above=self.above)

    def _value_cells(self, row: Row) -> list[str]:
        if not max(self.axis) < len(row.cells) <= len(self.header.cells) + row.cells.count(""):
            raise HyperSiftError(
                f"line {row.line} has {len(row.cells)} values where the header has {len(self.header.cells)}. "
                "Mend or remove that line."
            )
        return [row.cells[index] for index in self.axis]

    def _descriptions(self) -> tuple[list[str], list[str], list[str]]:
        """Return each row's name, category and material.

        Names come from the column that best tells the rows apart, and categories and classes from the others.
        """
        titles = self.header.cells
        others = {
            index: [unescaped(row.cells[index]) if index < len(row.cells) else "" for row in self.data]
            for index in range(len(titles))
            if index not in self.axis
        }
        worded = [index for index, cells in others.items() if any(map(_has_word, cells))]

        def fitness(index: int) -> tuple[object, ...]:
            return (
                index in worded,
                bool(_NAME_TITLE.search(titles[index])),
                len(set(others[index])),
                len(others[index][0]),
            )

        best = max(others, key=fitness, default=-1)
        described = [others[index] for index in worded if index != best]
        categories = [", ".join(cells[row] for cells in described if cells[row]) for row in range(len(self.data))]
        fields = [
            {titles[index]: others[index][row] for index in worded if index != best} for row in range(len(self.data))
        ]
        return others.get(best, [""] * len(self.data)), categories, list(map(class_among, fields))


def _has_word(cell: str) -> bool:
    return re.search(r"[^\W\d]{2}", cell) is not None and not is_missing(cell)
