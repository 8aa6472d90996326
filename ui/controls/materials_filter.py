"""The button that limits the list of materials to one library and one kind."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.PyQt.QtWidgets import QMenu, QToolButton

from ...algorithms.formats.libraries.material_kinds import KINDS
from ...algorithms.toolbox.parameters import tr
from ..state.libraries import BUILT_IN, Libraries
from ..widgets import tool_button
from .materials import MINERAL_GROUPS, MaterialsModel


def filter_button(model: MaterialsModel, libraries: Libraries) -> QToolButton:
    """Return the button, which stays down while it leaves something out."""
    button = tool_button("materials_filter", "/mActionFilter2.svg", tr("List only one library, or one kind."))
    menu = QMenu(button)
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setCheckable(True)

    def offer(text: str, library: str | None, kind: str) -> None:
        action = menu.addAction(text.replace("&", "&&"), partial(model.show_only, library, kind))
        action.setCheckable(True)
        action.setChecked((library, kind) == (model.library, model.kind))

    def fill() -> None:
        menu.clear()
        offer(tr("All libraries"), None, model.kind)
        for path in dict.fromkeys(path for path, _ in libraries.entries):
            offer(tr("Built-in library") if path == BUILT_IN else Path(path).name, path, model.kind)
        menu.addSeparator()
        for kind in ("", MINERAL_GROUPS, *KINDS):
            offer(tr(kind or "All kinds"), model.library, kind)

    menu.aboutToShow.connect(fill)
    model.modelReset.connect(lambda: button.setChecked(model.library is not None or bool(model.kind)))
    return button
