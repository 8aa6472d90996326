"""Exploring a scene, and choosing classes and groups. test_explore.py runs these inside the QGIS desktop."""

from itertools import combinations
from pathlib import Path

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer
from qgis.gui import QgsVertexMarker
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QBoxLayout, QLineEdit

import hypersift

from ..landscapes import PLACES, ground, mean_of, with_minerals
from ..making import SENSOR_NM, centre, read, rows_of, write_library, write_tif
from ..shared import DATA, needs_data
from .inside import drawn
from .user import LEFT, PLAIN


def open_scene(user, folder, image=None):
    user.drop(path := write_tif(folder / "scene.tif", with_minerals() if image is None else image, SENSOR_NM))
    return path


def in_view(user):
    return [node.name() for node in user.project.layerTreeRoot().findLayers() if node.isVisible()]


def lasso(user, *corners):
    plot = user["scatter"]
    first, *others = (plot.place_of(np.array(each)).toPoint() for each in corners)
    QTest.mousePress(plot, LEFT, PLAIN, first)
    for place in others:
        event = QMouseEvent(QEvent.Type.MouseMove, QPointF(place), Qt.MouseButton.NoButton, LEFT, PLAIN)
        QApplication.sendEvent(plot, event)
    QTest.mouseRelease(plot, LEFT, PLAIN, [first, *others][-1])
    user.wait()


def choose_in_menu(user, name, text):
    menu = user[name].menu()
    menu.popup(user[name].mapToGlobal(user[name].rect().center()))
    user.pause()
    action = next(each for each in menu.actions() if each.text() == text)
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
    user.wait()


def targets_of_run(user):
    user.click("run")
    return [target.name for target in user.state.results.current.record.targets]


def test_one_click_gives_named_fractions_which_return_with_the_project(user, tmp_path):
    image = ground("green vegetation", "kaolinite", "alunite")
    scene = open_scene(user, tmp_path, image)
    user.click("contents")
    listed = user.listed("fractions")
    assert listed[0] == "All materials" and set(listed[1:]) == {"Green vegetation", "Kaolinite", "Alunite"}
    assert in_view(user) == ["Purest places", "All materials", "scene"]
    by_tool = processing.run("hypersift:unmix", {"INPUT": scene, "FRACTIONS": "TEMPORARY_OUTPUT"})["FRACTIONS"]
    np.testing.assert_allclose(read(user.layer("Fraction").source()), read(by_tool), atol=1e-3)
    user.project.write(str(tmp_path / "work.qgz"))
    user.iface.newProject(False)
    user.wait()
    assert not user.listed("fractions")
    user.iface.addProject(str(tmp_path / "work.qgz"))
    user.wait()
    assert user.listed("fractions") == listed and user["scene"].count() == 2
    user.click_row(listed.index("Kaolinite"), "fractions")
    assert in_view(user) == ["Fraction: Kaolinite", "scene"] and list(drawn(user["endmember"])) == ["Kaolinite"]
    (layer,) = user.project.mapLayersByName("Fraction: Kaolinite")
    fraction = read(layer.source())[..., layer.renderer().usesBands()[0] - 1]
    purest = np.unravel_index(fraction.argmax(), fraction.shape)
    assert tmp_path in Path(layer.source()).parents
    np.testing.assert_allclose(image[purest], 0.8 * mean_of("kaolinite"), atol=0.05)
    np.testing.assert_allclose(read(user.layer("All materials").source())[purest], [1, 0.88, 0.1], atol=0.1)
    user.project.removeMapLayer(layer)
    user.wait()
    assert user.listed("fractions") == [each for each in listed if each != "Kaolinite"]


def test_views_draw_their_bands_also_where_the_file_scales_them(user, tmp_path):
    path = write_tif(tmp_path / "scene.tif", (1e4 * with_minerals().clip(0.001)).astype("u2"), SENSOR_NM)
    gdal.Translate(scaled := str(tmp_path / "scaled.tif"), path, options="-a_scale 0.0001")
    user.drop(scaled)
    layer = user.state.scene_layer
    for view, wanted in ((1, (850, 650, 550)), (0, (640, 550, 470))):
        user.choose("view", view)
        renderer = layer.renderer()
        bands = np.array([renderer.redBand(), renderer.greenBand(), renderer.blueBand()]) - 1
        np.testing.assert_allclose(SENSOR_NM[bands], wanted, atol=15)
        top = renderer.redContrastEnhancement().maximumValue()
        assert top == pytest.approx(np.percentile(with_minerals()[..., bands[0]], 98), rel=0.05)
    user.choose("view", 2)
    three = with_minerals()[..., [abs(SENSOR_NM - each).argmin() for each in (2100, 2200, 2340)]]
    np.testing.assert_allclose(read(user.layer("Clay").source()), three / three.mean(axis=2)[..., None], atol=0.01)
    user.choose("view", 3)
    assert in_view(user) == ["MNF: scaled", "scaled"]
    user.choose("view", 4)
    user.press(Qt.Key.Key_Home, "view_band")
    assert set(layer.renderer().usesBands()) == {1} and in_view(user) == ["scaled"]
    user.choose("view", 3)
    assert in_view(user) == ["MNF: scaled", "scaled"] and len(user.project.mapLayers()) == 3


def test_clicked_spectra_stay_on_one_plot_with_their_markers(user, tmp_path):
    def markers():
        return [item for item in user.canvas.scene().items() if isinstance(item, QgsVertexMarker) and item.isVisible()]

    open_scene(user, tmp_path)
    user.click("keep")
    for place in ((10, 10), (20, 30), (50, 12), (20, 30)):
        user.click_map(QgsPointXY(*centre(*place)))
    lines = drawn(user["kept"])
    assert set(lines) == {"Row 10, column 10", "Row 50, column 12"}
    values = lines["Row 50, column 12"][1]
    np.testing.assert_allclose(values[np.isfinite(values)], with_minerals()[50, 12])
    assert {each.fillColor().name() for each in markers()} == {each.lower() for each in user["kept"].colours.values()}
    user.open_tab("Search")
    assert not markers() and not user["keep"].isChecked()
    user.click("kept_clear")
    assert not drawn(user["kept"]) and not markers()


def test_a_lasso_selects_pixels_on_the_map_and_makes_them_a_class(user, tmp_path):
    open_scene(user, tmp_path)
    user.choose("scatter_kind", 1)
    red = with_minerals()[..., abs(SENSOR_NM - 660).argmin()]
    (left, bottom), (right, top), cut = user["scatter"].scatter.low, user["scatter"].scatter.high, np.median(red)
    lasso(user, (cut, bottom), (right, bottom), (right, top), (cut, top))
    first, clear = user.layer("Lasso").source(), abs(red - cut) > 0.015 * (right - left)
    np.testing.assert_array_equal((read(first) == 1)[clear], (red > cut)[clear])
    assert user["scatter_status"].whole_text == f"Pixels selected: {read(first).sum():,.0f}"

    user.choose("scatter_kind", 2)
    assert "Choose a target" in user["scatter_status"].whole_text
    user.search("jarosite")
    user.press(Qt.Key.Key_Return, "search")
    user.turn_to(user["scatter"])
    (_, bottom), (right, top) = user["scatter"].scatter.low, user["scatter"].scatter.high
    lasso(user, (0.75 * right, bottom), (right, bottom), (right, top), (0.75 * right, top))
    assert np.argwhere(read(user.layer("Lasso").source()) == 1).tolist() == list(map(list, PLACES["Jarosite"]))
    assert in_view(user) == ["Lasso", "scene"]
    user.click("scatter_use")
    assert user.state.settings.class_of == dict.fromkeys(PLACES["Jarosite"], "Lasso 1")
    assert user.listed("scatter_x") == ["Jarosite", "Lasso 1"]
    lasso(user, (0, bottom))
    assert user.layer("Lasso") is None


def test_a_preset_maps_an_absorption_only_where_its_mineral_is(user, tmp_path):
    image = ground("green vegetation", "dry vegetation", "alunite")
    image[20:26, 20:26], image[40:46, 40:46] = 0.8 * mean_of("muscovite"), 0.8 * mean_of("kaolinite")
    open_scene(user, tmp_path, image)
    user.click("absorption")
    position = read(user.layer("Position (nm)").source())
    assert np.isfinite(position).sum() == 36 and (abs(position[20:26, 20:26] - 2205) < 10).all()
    user.click("absorption_only")
    user.click("absorption")
    assert np.isfinite(read(user.layer("Position (nm)").source())[40:46, 40:46]).all()
    user.choose("absorption_preset", 3)
    user.click("absorption")
    assert "No pixel of this scene is named as carbonate" in user.messages() and len(user.project.mapLayers()) == 5


def test_named_classes_are_targets_and_a_library_and_return_with_the_project(user, tmp_path):
    scene = open_scene(user, tmp_path)
    user.click("pick")
    for name, place in (("tree", (10, 10)), ("tree", (30, 50)), ("", (50, 12))):
        user["class_name"].clear()
        user.press(name, "class_name")
        user.click_map(QgsPointXY(*centre(*place)))
    assert user.listed("materials")[:2] == ["tree  (2)", "Picked pixels"]
    user.click_material(1, tick=False)
    user.press(Qt.Key.Key_F2, "materials")
    editor = user["materials"].findChild(QLineEdit)
    QTest.keyClicks(editor, "<b>water")
    QTest.keyClick(editor, Qt.Key.Key_Return)
    points = QgsVectorLayer("Point?crs=EPSG:32611&field=cover:string", "points", "memory")
    for name, place in (("road", (12, 44)), ("Tree", (5, 5))):
        feature = QgsFeature(points.fields())
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*centre(*place))))
        feature["cover"] = name
        points.dataProvider().addFeatures([feature])
    user.iface.setActiveLayer(user.project.addMapLayer(points))
    points.selectAll()
    user.wait()
    choose_in_menu(user, "from_selection", "A class for each value of cover")
    assert user.listed("materials")[:3] == ["tree  (3)", "<b>water", "road"]
    user.answer_dialog(tmp_path / "classes.csv")
    user.click("save")
    assert hypersift.read_library(tmp_path / "classes.csv").materials == ["tree", "<b>water", "road"]
    assert targets_of_run(user) == ["tree", "<b>water", "road"]
    for field, names in (("cover", {"road", "Tree"}), (None, {"Picked pixels"})):
        given = {"INPUT": scene, "SAMPLES": points, "NAME_FIELD": field, "DETECTIONS": str(tmp_path / f"{field}.gpkg")}
        assert {row["target"] for row in rows_of(processing.run("hypersift:detect", given)["DETECTIONS"])} == names
    settings = user.state.settings
    user.project.removeMapLayer(points)
    user.project.write(str(tmp_path / "work.qgz"))
    user.iface.newProject(False)
    user.iface.addProject(str(tmp_path / "work.qgz"))
    user.wait()
    assert user.state.settings == settings
    user.click_material(0)
    assert set(user.state.settings.class_of.values()) == {"<b>water", "road"}


def test_a_group_is_one_target_and_the_count_is_of_the_samples_used(user, tmp_path):
    open_scene(user, tmp_path)
    for word in ("white mica", "clays"):
        user.search(word)
        user.press(Qt.Key.Key_Return, "search")
    assert user.state.settings.groups == ("white mica", "clay")
    user.click_material([each.split("  ")[0] for each in user.listed("materials")].index("Clay group"))
    wanted = hypersift.read_library().matching("white mica")
    assert {name for _, name in user.state.settings.targets} == {each.name for each in wanted}
    user.choose("method", 3)
    assert targets_of_run(user) == ["White mica"] and user.listed("history") == ["White mica by ACE"]
    used = len(user.state.results.current.record.targets[0].atoms)
    assert user["chosen"].text() == f"Samples used: {used} of {len(wanted)}"
    user.click("clear")
    assert user.state.settings.groups == ()


def test_the_list_is_filtered_by_library_and_kind(user, tmp_path):
    spectra = {"Calcite": mean_of("calcite"), "Grass": mean_of("green vegetation")}
    user.drop(write_library(tmp_path / "own.csv", spectra, SENSOR_NM))
    user.search("")
    choose_in_menu(user, "materials_filter", "own.csv")
    assert user.listed("materials") == ["Carbonate group", "Calcite", "Grass"] and user["materials_filter"].isChecked()
    choose_in_menu(user, "materials_filter", "Plants")
    assert user.listed("materials") == ["Grass"]
    choose_in_menu(user, "materials_filter", "All libraries")
    assert len(user.listed("materials")) == 4
    choose_in_menu(user, "materials_filter", "All kinds")
    assert len(user.listed("materials")) > 180 and not user["materials_filter"].isChecked()


def test_every_page_fits_a_small_screen(user, tmp_path):
    open_scene(user, tmp_path, ground("green vegetation", "kaolinite", "alunite"))
    user.choose("view", 4)
    user.click("contents")
    user.click_row(1, "fractions")
    for page in range(user["explore_pages"].count()):
        user.open_tab(page, "explore_pages")
        assert user.dock.width() == 380 and not user.dock.widget().verticalScrollBar().maximum()
        for layout in user["explore_pages"].parent().findChildren(QBoxLayout):
            shown = [each for index in range(layout.count()) if (each := layout.itemAt(index).widget())]
            shown = [each for each in shown if each.isVisible()]
            assert not any(one.geometry().intersects(other.geometry()) for one, other in combinations(shown, 2))
            assert not [each.objectName() for each in shown if not each.parentWidget().rect().contains(each.geometry())]
    user.choose("view", 5)


def test_a_scene_with_no_map_and_no_wavelengths_can_be_explored(user, tmp_path):
    image = ground("green vegetation", "kaolinite", "alunite")
    image[:9] = np.nan
    user.drop(write_tif(tmp_path / "bare.tif", image, transform=None))
    views = user["view"].model()
    assert [views.item(index).isEnabled() for index in range(5)] == [True, False, False, True, True]
    user.click("contents")
    assert set(user.listed("fractions")[1:]) == {"Endmember 1", "Endmember 2", "Endmember 3"}
    user.click_row(1, "fractions")
    assert len(drawn(user["endmember"])) == 1 and user["fractions"].isColumnHidden(2)
    user.turn_to(user["scatter"])
    assert user["scatter"].scatter.counts.sum() == 55 * 64
    assert user["absorption_preset"].currentText() == "Any absorption"


def test_a_trouble_of_the_scene_is_stated(user, tmp_path):
    gains = 1 + 0.03 * np.random.default_rng(0).standard_normal(with_minerals().shape[1:], "f4")
    open_scene(user, tmp_path, with_minerals() * gains)
    user.turn_to(user["health_findings"])
    assert user["health_findings"].isVisible() and "stripes" in user["health_findings"].whole_text


@needs_data
def test_jasper_ridge_has_named_fraction_maps_at_one_click(user):
    user.drop(str(DATA / "scenes" / "jasper" / "scene.tif"))
    user.click("contents")
    for material, band in (("Green vegetation", 0), ("Water", 1)):
        (layer,) = user.project.mapLayersByName(f"Fraction: {material}")
        found = read(layer.source())[..., layer.renderer().usesBands()[0] - 1]
        published = read(DATA / "mixtures" / "jasper_fractions.tif")[..., band]
        assert np.corrcoef(found.ravel(), published.ravel())[0, 1] > 0.9


def test_presets_beyond_the_scenes_bands_give_way_to_its_own_range(user, tmp_path):
    seen = SENSOR_NM < 800
    user.drop(write_tif(tmp_path / "visible.tif", with_minerals()[..., seen], SENSOR_NM[seen]))
    assert not any(user["absorption_preset"].model().item(index).isEnabled() for index in range(5))
    user.click("absorption")
    assert 550 < np.nanmax(read(user.layer("Position (nm)").source())) < 800
