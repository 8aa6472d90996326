"""Made-up ground, writers for the layouts that several tests share, and checks of what was read."""

import numpy as np
from scipy.interpolate import interp1d
from scipy.spatial import cKDTree

import hypersift
from tests.making import WAVELENGTHS, OptionalModule, osr, sample, wkt, write_envi, write_tif

h5py = OptionalModule("h5py")
SHAPE = (48, 56)
BLOCKS = [np.s_[8:10, 11:13], np.s_[20:22, 44:46], np.s_[37:39, 23:25]]  # No flip or turn maps them onto each other.
PATCHES = [np.s_[2:7, 22:30], np.s_[26:32, 4:10], np.s_[40:45, 40:50], np.s_[14:19, 26:34]]  # For flags.
FIRST, SECOND = np.arange(420.0, 1021, 50), np.arange(895.0, 2400, 50)  # Two detectors that overlap.
METRES_A_DEGREE = 111_200
CLOUD = np.zeros(SHAPE, "u1")
CLOUD[24:44, 20:36] = 1


def ore(nm):
    return 0.6 - 0.25 * np.exp(-(((nm - 650) / 60) ** 2)) - 0.3 * np.exp(-(((nm - 2200) / 90) ** 2))


def ground(nm=WAVELENGTHS):
    """Rows x columns x bands, with ore in BLOCKS. Noise makes each pixel's spectrum its own."""
    image = 0.05 + interp1d(WAVELENGTHS, sample(fill=0).image)(nm)
    for block in BLOCKS:
        image[block] += 0.5 * (ore(nm) - image[block])
    return (image + np.random.default_rng(1).normal(0, 0.002, image.shape)).astype(np.float32)


def layer(*patches, value=1, elsewhere=0, dtype=np.uint8):
    values = np.full(SHAPE, elsewhere, dtype)
    for patch in patches:
        values[patch] = value
    return values


def without(image, *patches):
    return np.where(layer(*patches)[..., None], np.nan, image)


def counts(image, gain, offset=0, dtype=np.int16):
    return np.round((image - offset) / gain).astype(dtype)


def widths(nm):
    return np.full(len(nm), 10, np.float32)


class Swath:
    """A track at an angle to north, and bent, so that no geotransform fits it."""

    def __init__(self, metres, longitude=-117.2, latitude=37.5):
        rows, columns = np.indices(SHAPE) - np.reshape(SHAPE, (2, 1, 1)) / 2
        across = columns + 0.008 * rows**2
        east, north = metres * (0.8 * across - 0.6 * rows), metres * (-0.6 * across - 0.8 * rows)
        self.metres = metres
        self.latitude = latitude + north / METRES_A_DEGREE
        self.longitude = wrapped(longitude + east / METRES_A_DEGREE / np.cos(np.radians(latitude)))

    def lookup(self, epsg):
        """A north-up grid's geotransform, and each cell's line and sample, counted from 1, with 0 off the swath."""
        points, cell = np.column_stack([self.longitude.ravel(), self.latitude.ravel()]), self.metres / METRES_A_DEGREE
        if epsg != 4326:
            projection = osr.CoordinateTransformation(reference(4326), reference(epsg))
            points, cell = np.array(projection.TransformPoints(points.tolist()))[:, :2], self.metres
        (west, south), (east, north) = points.min(axis=0) - cell, points.max(axis=0) + cell
        cells = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell))
        distance, nearest = cKDTree(points).query(np.dstack(cells))
        line, column = np.where(distance < 0.8 * cell, np.add(np.divmod(nearest, SHAPE[1]), 1), 0).astype(np.int32)
        return [float(number) for number in (west, cell, 0, north, 0, -cell)], line, column


class Grid:
    """The places of the pixels of a north-up image."""

    def __init__(self, transform, epsg):
        self.metres = transform[1]
        self.x = transform[0] + transform[1] * (np.arange(SHAPE[1]) + 0.5)
        self.y = transform[3] + transform[5] * (np.arange(SHAPE[0]) + 0.5)
        points = np.dstack(np.meshgrid(self.x, self.y)).reshape(-1, 2).tolist()
        places = osr.CoordinateTransformation(reference(epsg), reference(4326)).TransformPoints(points)
        self.longitude, self.latitude, _ = np.transpose(places).reshape(3, *SHAPE)


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def reference(epsg):
    system = osr.SpatialReference(wkt(epsg))
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


# Writers


def write_lines(path, *lines, encoding="ascii"):
    path.write_bytes("".join(f"{line}\r\n" for line in lines).encode(encoding))
    return str(path)


def rows(form, *columns):
    return [form.format(*row) for row in zip(*columns)]


def annotate(item, attributes):
    """With text of fixed length, as netCDF and HDF-EOS keep it."""
    for key, value in attributes.items():
        item.attrs[key] = np.bytes_(value) if isinstance(value, str) else value


def write_hdf(path, arrays, attributes):
    """Both are keyed by the path in the file."""
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values
        for name, entries in attributes.items():
            annotate(file[name], entries)
    return str(path)


def write_netcdf(path, variables, **attributes):
    """Each variable is (its dimensions with spaces between, its values, its attributes)."""
    with h5py.File(path, "w", track_order=True) as file:
        annotate(file, attributes)
        scales = {}
        for name, (dimensions, values, entries) in variables.items():
            file[name] = values
            annotate(file[name], {key: v if isinstance(v, str) else np.atleast_1d(v) for key, v in entries.items()})
            if name.split("/")[-1] == dimensions != "wavelength_3d":  # PACE defines that one in the root.
                file[name].make_scale(dimensions)
                scales[dimensions] = file[name]
        for name, (dimensions, _, _) in variables.items():
            for axis, dimension in enumerate(dimensions.split()):
                if dimension not in scales:
                    size = file[name].shape[axis]
                    scales[dimension] = file.create_dataset(dimension, (size,), ">f4")
                    scales[dimension].make_scale(f"This is a netCDF dimension but not a netCDF variable.{size:10}")
                if scales[dimension] != file[name]:
                    file[name].dims[axis].attach_scale(scales[dimension])
    return str(path)


def write_emit(path, swath, variables, title):
    transform, line, column = swath.lookup(4326)
    location = {
        "location/lon": ("downtrack crosstrack", swath.longitude, {"units": "degrees east", "_FillValue": -9999.0}),
        "location/lat": ("downtrack crosstrack", swath.latitude, {"units": "degrees north", "_FillValue": -9999.0}),
        "location/glt_x": ("ortho_y ortho_x", column, {"_FillValue": np.int32(0)}),
        "location/glt_y": ("ortho_y ortho_x", line, {"_FillValue": np.int32(0)}),
    }
    named = {"title": title, "instrument": "EMIT", "platform": "ISS"}
    return write_netcdf(path, variables | location, geotransform=transform, spatial_ref=wkt(4326), **named)


def write_prisma(folder, level, swath, image, fields=None):
    """Level "1" or "2B". Each cube is lines x bands x samples, from long to short, with bands that were not taken."""
    root, arrays, attributes = f"HDFEOS/SWATHS/PRS_L{level}_HCO", {}, {"Processing_Level": level}
    for name, taken, top in (("Vnir", WAVELENGTHS < 1000, 2.0), ("Swir", WAVELENGTHS > 1000, 1.25)):
        if level == "1":
            attributes |= {f"ScaleFactor_{name}": np.float32(65535 / top), f"Offset_{name}": np.float32(0)}
        else:
            attributes |= {f"L2Scale{name}Min": np.float32(0), f"L2Scale{name}Max": np.float32(top)}
        spare = (3, 0) if name == "Vnir" else (0, 2)
        nm = np.pad(WAVELENGTHS[taken][::-1], spare).astype(np.float32)
        attributes |= {f"List_Cw_{name}": nm, f"List_Fwhm_{name}": widths(nm) * (nm > 0)}
        attributes[f"List_Cw_{name}_Flags"] = (nm > 0).astype(np.uint8)
        cube = counts(image[..., taken][..., ::-1], top / 65535, dtype=np.uint16).transpose(0, 2, 1)
        cube = np.pad(cube, ((0, 0), spare, (0, 0)))
        errors, suffix = ("SAT", f"_{name.upper()}") if level == "1" else ("L2", "")
        arrays[f"{root}/Data Fields/{name.upper()}_Cube"] = cube
        arrays[f"{root}/Data Fields/{name.upper()}_PIXEL_{errors}_ERR_MATRIX"] = np.zeros(cube.shape, np.uint8)
        arrays[f"{root}/Geolocation Fields/Latitude{suffix}"] = swath.latitude.astype(np.float32)
        arrays[f"{root}/Geolocation Fields/Longitude{suffix}"] = swath.longitude.astype(np.float32)
    arrays |= {f"{root}/Data Fields/{name}": values for name, values in (fields or {}).items()}
    return write_hdf(folder / f"PRS_L{level}_STD_20240101100000_20240101100004_0001.he5", arrays, {"/": attributes})


def element(tag, *content, attributes=""):
    return f"<{tag}{attributes}>{''.join(map(str, content))}</{tag}>\n"


def elements(**contents):
    return "".join(element(tag, content) for tag, content in contents.items())


def write_enmap_metadata(folder, level, nm, vnir, gains=1e-4, offsets=0, form="GeoTIFF", extension="TIF"):
    """`vnir` says which bands are that detector's. Returns the start of the path of each of the product's files."""
    name = f"ENMAP01-____{level}-DT0000000002_20240101T100000Z_003_V010502_20240102T100000Z"
    bands = "".join(
        element(
            "bandID",
            elements(wavelengthCenterOfBand=centre, FWHMOfBand=10, GainOfBand=gain, OffsetOfBand=offset),
            attributes=f' number="{number}"',
        )
        for number, (centre, gain, offset) in enumerate(np.broadcast(nm, gains, offsets), 1)
    )
    detectors = {
        tag: elements(numChannelsExpected=own.sum(), expectedChannelsList=",".join(map(str, np.flatnonzero(own) + 1)))
        for tag, own in (("vnirProductQuality", vnir), ("swirProductQuality", ~vnir))
    }
    specific = elements(**detectors, numberOfSWIRBands=(~vnir).sum(), numberOfVNIRBands=vnir.sum())
    specific += elements(backgroundValue=-32768 if level == "L2A" else 0, bandCharacterisation=bands)
    image = elements(channels=len(nm), name=f"{name}-SPECTRAL_IMAGE.{extension}")
    document = elements(
        metadata=elements(schema=elements(processingLevel=level), name=f"{name}-METADATA.XML"),
        processing=elements(productFormat=f"{form}+Metadata"),
        base=elements(level=level),
        specific=specific,
        product=element("image", element("merge", image)),
    )
    (folder / f"{name}-METADATA.XML").write_text(element("level_X", document))
    return str(folder / name)


def cloudy_product(folder, seed=0):
    """EnMAP's reflectance with CLOUD flagged. The seed changes only what the cloud looks like."""
    folder.mkdir()
    stem = write_enmap_metadata(folder, "L2A", WAVELENGTHS, WAVELENGTHS < 1000)
    write_tif(f"{stem}-QL_QUALITY_CLOUD.TIF", CLOUD)
    bright = np.random.default_rng(seed).uniform(0.6, 0.9, sample().image.shape)
    return write_tif(f"{stem}-SPECTRAL_IMAGE.TIF", counts(np.where(CLOUD[..., None], bright, sample().image), 1e-4))


def write_desis(folder, level, nm, image, gains, offsets):
    stem = str(folder / f"DESIS-HSI-{level}-DT0000000002_003-20220101T100000-V0215")
    bands = "".join(
        element(
            "band",
            elements(bandNumber=number, wavelengthCenterOfBand=centre, wavelengthWidthOfBand=3.5),
            elements(gainOfBand=gain, offsetOfBand=offset),
        )
        for number, (centre, gain, offset) in enumerate(np.broadcast(nm, gains, offsets), 1)
    )
    geometry = "".join(element("band", elements(bandNumber=number + 1)) for number in range(len(nm)))
    with open(f"{stem}-METADATA.xml", "w") as file:
        specific = elements(interiorOrientation=geometry, bandCharacterisation=bands)
        file.write(element("hsi_doc", elements(base=elements(level=level), specific=specific)))
    return write_tif(f"{stem}-SPECTRAL_IMAGE.tif", counts(image, gains, offsets), nodata=-32768)


def write_aviris_classic(folder, nm, numbers, gains):
    """The header names neither the gains nor a value to ignore."""
    write_lines(folder / "f240101t01p00r02rdn_e_gain.gain", *rows("{:.1f} {}", gains, range(1, len(nm) + 1)))
    place = ["UTM", 1, 1, 500_000, 4_200_000, 15, 15, 11, "North", "WGS-84", "units=Meters", "rotation=20.0"]
    path = folder / "f240101t01p00r02rdn_e_sc01_ort_img"
    return write_envi(path, numbers.astype(">i2"), "bip", map_info=place, wavelength=nm, fwhm=widths(nm))


# Checks


def opened(path, nm, **options):
    """The array, and which of `nm` each of its bands is. A reader may leave out a few, such as water's."""
    with hypersift.open_scene(path, **options) as scene:
        array, centres = scene.to_array(), np.asarray(scene.wavelengths.centres)
    bands = np.abs(centres[:, None] - nm).argmin(axis=1)
    np.testing.assert_allclose(centres, nm[bands], atol=0.01)
    assert len(set(bands)) == len(bands) == array.shape[2] >= 0.7 * len(nm)
    return array, bands


def assert_values(found, expected, radiance=False):
    factor = np.median(found / expected) if radiance else 1
    assert factor > 0
    np.testing.assert_allclose(found / factor, expected, atol=3e-4)


def assert_image(path, expected, nm=WAVELENGTHS, radiance=False, **options):
    """A NaN in `expected` may cost its whole pixel. Returns the wavelengths that were used."""
    array, bands = opened(path, nm, **options)
    expected = expected[..., bands]
    assert array.shape == expected.shape
    assert np.isnan(array[np.isnan(expected)]).all()
    whole = np.isfinite(expected).all(axis=2)
    assert_values(array[whole], expected[whole], radiance)
    return nm[bands]


def assert_swath(path, expected, nm=WAVELENGTHS, radiance=False, **options):
    """On whatever grid, each spectrum is one of `expected`. Returns which pixels and wavelengths were used."""
    array, bands = opened(path, nm, **options)
    found, known = array[np.isfinite(array).all(axis=2)], expected[..., bands].reshape(-1, len(bands))
    directions = [spectra / np.linalg.norm(spectra, axis=1, keepdims=True) for spectra in (known, found)]
    nearest = cKDTree(directions[0]).query(directions[1])[1]
    assert_values(found, known[nearest], radiance)
    used = np.isin(np.arange(len(known)), nearest).reshape(SHAPE)
    assert used.mean() > 0.6  # Resampling by nearest neighbour passes over some.
    return used, nm[bands]


def assert_swath_flags(path, expected, flagged, radiance=False):
    """Of PATCHES, the flagged are left out unless quality is 1, and the others stay."""
    for quality in (0, 1):
        used, _ = assert_swath(path, expected, radiance=radiance, quality=quality)
        for patch in PATCHES:
            if patch in flagged and quality == 0:
                assert not used[patch].any()
            else:
                assert used[patch].mean() > 0.5


def assert_placed(path, places):
    """Each of BLOCKS has one of the best detections within a pixel of it."""
    nm = np.arange(380.0, 2501, 5)
    material = hypersift.Material("Ore", [hypersift.Spectrum("Ore", nm, ore(nm))])
    best = hypersift.search(path, material, method="ace", quantity="reflectance").detections[: len(BLOCKS)]
    assert len(best) == len(BLOCKS)
    longitudes, latitudes = np.array([(found.longitude, found.latitude) for found in best], float).T
    assert (np.abs(longitudes) <= 180).all()
    for block in BLOCKS:
        east = wrapped(places.longitude[block].reshape(-1, 1) - longitudes) * np.cos(np.radians(latitudes))
        north = places.latitude[block].reshape(-1, 1) - latitudes
        assert np.hypot(east, north).min() * METRES_A_DEGREE <= places.metres


def assert_not_interleaved(used, *detectors):
    """Each detector's bands end before the next one's begin, wherever the cut is made."""
    own = [[nm for nm in used if np.abs(detector - nm).min() < 0.01] for detector in detectors]
    for lower, upper in zip(own, own[1:]):
        assert max(lower) < min(upper)


def assert_library(path, nm, *spectra):
    library = hypersift.read_library(path)
    assert len(library) == len(spectra)
    for index, values in enumerate(spectra):
        order = np.argsort(library[index].wavelengths)
        np.testing.assert_allclose(library[index].wavelengths[order], np.sort(nm), atol=0.01)
        np.testing.assert_allclose(library[index].reflectance[order], values[np.argsort(nm)], atol=3e-4)
    return library


def assert_right_or_refused(check, path, *arguments, cause):
    """A refusal must hold one of the words of `cause`, apart from the file's own path."""
    try:
        check(path, *arguments)
    except hypersift.HyperSiftError as error:
        message = str(error).replace(path, "").lower()
        assert any(word in message for word in cause), message
