"""The label that says how many samples a search will use."""

from __future__ import annotations

from contextlib import suppress

from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.errors import HyperSiftError
from ...algorithms.feedback import MOST_NAMED, Feedback
from ...algorithms.jobs.search.dictionary import samples_used
from ...algorithms.toolbox.parameters import tr
from ..state.state import State
from ..widgets import plain_label, plain_tip, stack


class SampleCount(QWidget):
    """This counts the chosen samples at once, and then leaves out those that cover too few of the scene's bands."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._label = state, plain_label("chosen", wrap=False)
        stack(self, self._label)
        state.session_changed.connect(self._count)
        self._count()

    def _count(self) -> None:
        state, scene, chosen = self._state, self._state.scene, self._state.chosen(self._state.settings)
        state.tasks.cancel("count")
        self._show([])
        if scene is None or not chosen.wanted:
            return

        def left_out(feedback: Feedback) -> list[str]:
            with suppress(HyperSiftError):  # A search will say why none can be used.
                used = set(samples_used(scene, chosen.query(scene.grid, feedback.muted())))
                return [name for name in chosen.names if name not in used]
            return chosen.names

        state.tasks.start("count", tr("counting samples"), left_out, self._show)

    def _show(self, left_out: list[str]) -> None:
        settings = self._state.settings
        chosen, rejected = len(settings.targets + settings.picks), len(settings.rejects + settings.rejected_picks)
        text = tr("Samples used: {:,} of {:,}") if left_out else tr("Samples used: {:,}")
        text = text.format(chosen - len(left_out), chosen) if chosen else tr("Tick what to look for.")
        self._label.setText(text + (tr(", {} rejected").format(rejected) if rejected else ""))
        reason = tr("These cannot be read, or cover too few of the scene's bands:")
        self._label.setToolTip(plain_tip(reason, *left_out[: 4 * MOST_NAMED]) if left_out else "")
