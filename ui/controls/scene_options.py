"""What the user says of the scene, where its file says it wrongly or not at all."""

from __future__ import annotations

import os
from functools import partial

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from ...algorithms.formats.scenes.quantity import QUANTITIES
from ...algorithms.toolbox.parameters import QUALITY_LABELS, QUANTITY_LABELS, REPAIR_LABELS, tr
from ..state.state import State
from ..widgets import named, signals_blocked


class SceneOptions(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._bands = named(
            QLineEdit(), "bands", tr("Numbers from 1, as 5-103, 114-147, or wavelengths, as 2000-2450 nm.")
        )
        self._scale = named(QLineEdit(), "scale", tr("The divisor from stored values to reflectance, such as 10000."))
        self._wavelengths = named(
            QgsFileWidget(), "wavelengths", tr("A text file or header with a centre for each band.")
        )
        self._quantity = named(
            QComboBox(), "quantity", tr("Radiance is corrected before a library is compared with it.")
        )
        self._area = named(QgsMapLayerComboBox(), "area", tr("Only pixels inside these polygons are searched."))
        self._mask = named(QgsMapLayerComboBox(), "mask", tr("Pixels where this raster is not 0 are left out."))
        self._quality = named(QComboBox(), "quality", tr("What the product flags as cloud, cirrus, shadow or bad."))
        self._quality.addItems(list(map(tr, QUALITY_LABELS)))
        self._repair = named(QComboBox(), "repair", tr("Mend stripes, noise and wrong wavelengths; leave out clouds."))
        self._repair.addItems(list(map(tr, REPAIR_LABELS)))
        self._mask.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self._mask.setAllowEmptyLayer(True)
        self._bands.setPlaceholderText(tr("All good bands"))
        self._scale.setPlaceholderText(tr("From the file"))
        self._quantity.addItems(list(map(tr, QUANTITY_LABELS)))
        self._area.setFilters(QgsMapLayerProxyModel.Filter.PolygonLayer)
        self._area.setAllowEmptyLayer(True)
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(2)
        self._fields = (
            self._bands,
            self._scale,
            self._wavelengths,
            self._quantity,
            self._area,
            self._mask,
            self._quality,
            self._repair,
        )
        for label, widget in zip(
            ("Bands", "Scale", "Wavelengths", "Quantity", "Area", "Mask", "Flagged", "Repair"), self._fields
        ):
            form.addRow(tr(label), widget)
        self._bands.editingFinished.connect(lambda: state.update(bands=self._bands.text().strip()))
        self._scale.editingFinished.connect(self._set_scale)
        for box in (self._bands, self._scale):
            box.editingFinished.connect(partial(box.setModified, False))
        self._wavelengths.fileChanged.connect(self._set_wavelengths)
        self._quantity.activated.connect(lambda index: state.update(quantity=QUANTITIES[index]))
        self._quality.activated.connect(lambda index: state.update(keeps_flagged=bool(index)))
        self._repair.activated.connect(lambda index: state.update(keeps_faults=bool(index)))
        self._mask.activated.connect(
            lambda: state.update(mask_layer=layer.id() if (layer := self._mask.currentLayer()) else "")
        )
        self._area.activated.connect(
            lambda: state.update(area_layer=layer.id() if (layer := self._area.currentLayer()) else "")
        )

    def show_settings(self) -> None:
        settings = self._state.settings
        with signals_blocked(*self._fields):
            for box, text in (
                (self._bands, settings.bands),
                (self._scale, f"{settings.scale:g}" if settings.scale else ""),
            ):
                if not box.isModified():
                    box.setText(text)
            self._wavelengths.setFilePath(settings.wavelengths)
            self._quantity.setCurrentIndex(QUANTITIES.index(settings.quantity))
            self._area.setLayer(self._state.project.mapLayer(settings.area_layer))
            self._mask.setLayer(self._state.project.mapLayer(settings.mask_layer))
            self._quality.setCurrentIndex(int(settings.keeps_flagged))
            self._repair.setCurrentIndex(int(settings.keeps_faults))

    def _set_wavelengths(self, path: str) -> None:
        if not path or os.path.isfile(path):  # Else it is still being typed.
            self._state.update(wavelengths=path)

    def _set_scale(self) -> None:
        text = self._scale.text().strip()
        try:
            self._state.update(scale=float(text) if text else None)
        except ValueError:
            self._state.messages.warn(tr("The scale is a number such as 10000, not {}.").format(text))
