"""Excel and OpenDocument workbooks, each sheet of which is a table."""

from __future__ import annotations

import posixpath

from ... import limits
from ...errors import HyperSiftError
from ..text.numbers import Row, tidy_rows
from .files import File
from .spectrum import Entry, NotASpectrum
from .table import read_rows

_DRIVERS = {".xlsx": "XLSX", ".xlsm": "XLSX", ".ods": "ODS", ".xls": "XLS"}
_GDALS_MOST_COLUMNS = 2000


def recognises(file: File) -> bool:
    return _driver(file) is not None and file.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(file: File) -> list[Entry]:
    sheets, entries, reasons = _sheets(file), [], []
    for name, rows in sheets.items():
        try:
            entries += read_rows(rows, name if len(sheets) > 1 else file.stem, detail=name)
        except NotASpectrum as reason:
            reasons.append(reason)
        except HyperSiftError as error:
            raise HyperSiftError(f'in the sheet "{name}", {error}') from None
    if not entries:
        raise next(iter(reasons), NotASpectrum("its sheets are empty, or it is damaged. Save it again."))
    return entries


def _driver(file: File) -> str | None:
    return _DRIVERS.get(posixpath.splitext(file.name)[1].lower())


def _sheets(file: File) -> dict[str, list[Row]]:
    from ..geo.datasets import open_dataset  # The other formats need no GDAL.
    from ..geo.gdal_access import as_text, gdal, gdal_errors, gdal_options

    limits.FILE_SIZE.check(file.store.size(file.path) / limits.MEGABYTE, "it")
    driver, problem = str(_driver(file)), "it is a damaged workbook. Save it again, or as CSV."
    settings = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING", "MAX_FIELD_COUNT": "16384"}
    with (
        gdal_options(**{f"OGR_{driver}_{name}": value for name, value in settings.items()}),
        open_dataset(file.store.gdal_path(file.path), problem, gdal.OF_VECTOR, [driver]) as dataset,
        gdal_errors(problem),
    ):
        sheets = {}
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
            columns = range(layer.GetLayerDefn().GetFieldCount())
            if len(columns) == _GDALS_MOST_COLUMNS:
                raise HyperSiftError("GDAL reads only 2,000 columns of such a workbook. Save the sheet as CSV.")
            cells = ([as_text(feature.GetFieldAsString(column)) for column in columns] for feature in layer)
            sheets[as_text(layer.GetName())] = tidy_rows(enumerate(cells, 1))
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise HyperSiftError("GDAL cannot read all of it, as with over 2,000 columns. Save the sheet as CSV.")
    return sheets
