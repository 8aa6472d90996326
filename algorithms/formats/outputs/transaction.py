"""A change to a GeoPackage or another SQLite database that is all or nothing, whichever step fails."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import HyperSiftError
from ..geo.datasets import open_dataset
from ..geo.gdal_access import gdal, gdal_errors, gdal_options, succeeded
from .vector_layer import layers_in

_WAIT_MS = 10_000
# With no spilling, the database's own file is untouched until the commit.
_OPTIONS = {"OGR_SQLITE_PRAGMA": "cache_spill=OFF,temp_store=MEMORY", "SQLITE_BUSY_TIMEOUT": str(_WAIT_MS)}
_OPTIONS["GDAL_PAM_ENABLED"] = "NO"  # Or the reading connection leaves an .aux.xml, from GDAL 3.12 on.
_DRIVERS, _ANY_LAYERS = ("GPKG", "SQLite"), gdal.OF_VECTOR | gdal.OF_RASTER


@contextmanager
def opened_database(path: Path, problem: str) -> Iterator[Any]:
    """Give the dataset, open for writing, which also undoes what a killed run had begun."""
    flags = gdal.OF_VECTOR | gdal.OF_UPDATE
    with gdal_options(**_OPTIONS), open_dataset(str(path), problem, flags, _DRIVERS) as dataset:
        yield dataset


@contextmanager
def transaction(path: Path) -> Iterator[Any]:
    """Give the dataset to change. It is changed in place, since QGIS may have the file open.

    On a full disk SQLite rolls back by itself. GDAL may not notice, and its next statements, up to those of closing,
    would each be committed. So a second connection reads until all is known to be well: SQLite commits nothing while
    there is a reader. With a write-ahead log it would, but then nothing is written before the commit.
    """
    problem = f"{path} cannot be written. It is as it was."
    with ExitStack() as reading, opened_database(path, problem) as dataset:
        try:
            with gdal_errors(problem):
                succeeded(dataset.StartTransaction())
                sql(dataset, "PRAGMA incremental_vacuum(1)")  # This takes the write lock, waiting for it if need be.
                reader = reading.enter_context(open_dataset(str(path), problem, _ANY_LAYERS, _DRIVERS))
                succeeded(reader.StartTransaction())
                sql(reader, "SELECT name FROM sqlite_master LIMIT 1")
                sql(dataset, "PRAGMA busy_timeout=0")
                with _unbroken(dataset):
                    yield dataset
                    for layer in layers_in(dataset).values():
                        succeeded(layer.SyncToDisk())
                sql(dataset, f"PRAGMA busy_timeout={_WAIT_MS}")
                reading.close()
                succeeded(dataset.CommitTransaction())
        except BaseException:
            _try(dataset, "PRAGMA query_only=ON")  # Or GDAL could write what it has held back when it closes.
            _try(dataset, "ROLLBACK")
            raise


def sql(dataset: Any, statement: str) -> list[Any]:
    """Run one statement, and return the first column of its result. GDAL first writes all that it has held back."""
    result = dataset.ExecuteSQL(statement)
    try:
        succeeded()
        return [] if result is None else [row.GetField(0) for row in result]
    finally:
        if result is not None:
            dataset.ReleaseResultSet(result)


@contextmanager
def _unbroken(dataset: Any) -> Iterator[None]:
    """Fail, with the true cause, if SQLite has rolled the transaction back in the block. That drops this table."""
    sql(dataset, "CREATE TEMP TABLE unbroken (mark)")
    try:
        yield
        sql(dataset, "DROP TABLE temp.unbroken")
    except RuntimeError as error:
        _try(dataset, "SELECT 1")  # What GDAL has held back may fail too.
        raise error if _try(dataset, "DROP TABLE temp.unbroken") else RuntimeError("disk I/O error") from None


def _try(dataset: Any, statement: str) -> bool:
    with suppress(HyperSiftError), gdal_errors(""):
        sql(dataset, statement)
        return True
    return False
