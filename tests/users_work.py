"""What a user does to a layer, and ways to see that none of it has changed."""

import sqlite3
from contextlib import closing

from osgeo import gdal, ogr


def dump(path):
    """Every table, row, index and trigger of a database, by SQLite alone."""
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        schema = sorted(database.execute("SELECT type, name, sql FROM sqlite_master"), key=str)
        tables = [name for kind, name, _ in schema if kind == "table"]
        return schema, {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for name in tables}


def layers_of(path):
    """By layer and fid: each feature's values, with its shape as "wkt"."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    return {layer.GetName(): {row.GetFID(): {**row.items(), "wkt": _wkt(row)} for row in layer} for layer in layers}


def edit(path, fid, layer="detections", **values):
    """Set values, and add the fields that they need. "wkt" is the shape. With no `fid`, draw a new feature."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    target, shape = dataset.GetLayer(layer) or dataset.GetLayer(0), values.pop("wkt", None)
    for name, value in values.items():
        if target.FindFieldIndex(name, True) < 0:
            target.CreateField(ogr.FieldDefn(name, ogr.OFTString if isinstance(value, str) else ogr.OFTReal))
    feature = ogr.Feature(target.GetLayerDefn()) if fid is None else target.GetFeature(fid)
    for name, value in values.items():
        feature[name] = value
    if shape:
        feature.SetGeometry(ogr.CreateGeometryFromWkt(shape))
    assert (target.CreateFeature if fid is None else target.SetFeature)(feature) == 0
    return feature.GetFID()


def delete(path, fid, layer="detections"):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    assert dataset.GetLayer(layer).DeleteFeature(fid) == 0


def write_sites(path, layer="sites"):
    """A database of the user's own, with one point."""
    dataset = ogr.GetDriverByName("GPKG" if path.suffix == ".gpkg" else "SQLite").CreateDataSource(str(path))
    dataset.CreateLayer(layer, geom_type=ogr.wkbPoint).CreateField(ogr.FieldDefn("note"))
    del dataset
    edit(path, None, layer, note="to visit", wkt="POINT (1 2)")
    return path


def _wkt(feature):
    return feature.GetGeometryRef().ExportToWkt() if feature.GetGeometryRef() else ""
