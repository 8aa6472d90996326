"""Choosing the method, and τ and λ for the two strategies."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QLabel, QWidget

from ...algorithms.jobs.search.session import Preview
from ...algorithms.numerics.detectors import METHODS
from ...algorithms.toolbox.parameters import tr
from ..state.state import State
from ..widgets import named, plain_label, row, signals_blocked, stack
from .log_slider import LogSlider
from .previewer import Previewer

_TAU_FACTORS = (0.1, 100)  # Times the automatic τ.
_SHARES = (30, 0.05)  # Percent of active pixels. λ's useful range is narrow, and this spreads it evenly.
_DECIMALS = 6


class MethodBox(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._automatic_tau = state, 0.0
        self._method = named(QComboBox(), "method", tr("The detector. Automatic finds the most and needs no tuning."))
        for method in METHODS.values():
            self._method.addItem(tr(method.label), method.name)
        self._auto = named(
            QCheckBox(tr("Auto τ, λ")), "auto", tr("Choose τ and λ from the scene. Moving a slider turns this off.")
        )
        self._whiten = named(
            QCheckBox(tr("Whiten")),
            "whiten",
            tr("Solve on the whitened scene, which finds far more. Off: as in the paper."),
        )
        tau_tip = tr(
            "τ: higher gives a background of lower rank. Whitened, that is the part beyond each pixel's local mean."
        )
        lambda_tip = tr(
            "λ: higher lets fewer pixels in. Whitened, it sets how far a pixel must lean towards the target."
        )
        self._tau_slider, self._tau = (
            named(LogSlider(*_TAU_FACTORS), "tau_slider", tau_tip),
            named(_number_box(), "tau", tau_tip),
        )
        self._lambda_slider, self._lambda = (
            named(LogSlider(*_SHARES), "lambda_slider", lambda_tip),
            named(_number_box(), "lambda", lambda_tip),
        )
        self._status = plain_label("solver_status", wrap=False)
        self._weights = QWidget()
        stack(
            self._weights,
            row(QLabel("τ"), self._tau_slider, self._tau, stretch=self._tau_slider),
            row(QLabel("λ"), self._lambda_slider, self._lambda, stretch=self._lambda_slider),
            row(self._whiten, self._status, stretch=self._status),
        )
        stack(self, row(QLabel(tr("Method")), self._method, self._auto, stretch=self._method), self._weights)
        self.previewer = Previewer(state, self)
        self.previewer.previewed.connect(self._show_preview)
        self._method.currentIndexChanged.connect(lambda: state.update(method=self._method.currentData()))
        # The weights of the one model mean nothing in the other.
        self._whiten.toggled.connect(lambda on: state.update(whiten=on, automatic=True, tau=None, lam=None, share=None))
        self._auto.toggled.connect(self._switch_auto)
        # Moving τ keeps the share of active pixels, and so moves λ with it.
        self._tau_slider.moved.connect(
            lambda factor: state.update(automatic=False, tau=_rounded(factor * self._automatic_tau), lam=None)
        )
        self._lambda_slider.moved.connect(
            lambda share: state.update(automatic=False, tau=self._tau.value() or None, lam=None, share=share)
        )
        for box in (self._tau, self._lambda):
            box.valueChanged.connect(lambda: self._switch_auto(False))
        state.settings_changed.connect(self._show_settings)
        state.session_changed.connect(self._forget_preview)
        self._forget_preview()

    def _switch_auto(self, on: bool) -> None:
        tau, lam = (None, None) if on else (self._tau.value() or None, self._lambda.value() or None)
        self._state.update(automatic=on, tau=tau, lam=lam, share=None if on else self._state.settings.share)

    def _forget_preview(self) -> None:
        self._automatic_tau = 0.0
        self._show_settings()

    def _show_settings(self, *_: object) -> None:
        settings = self._state.settings
        has_weights = settings.full_method.solver is not None
        tunable = has_weights and self._automatic_tau > 0
        with signals_blocked(self._method, self._auto, self._whiten):
            self._whiten.setChecked(settings.whiten)
            self._method.setCurrentIndex(self._method.findData(settings.method))
            self._auto.setChecked(settings.automatic)
        for widget in (self._auto, self._tau_slider, self._tau, self._lambda_slider, self._lambda):
            widget.setEnabled(tunable)
        self._weights.setVisible(has_weights)
        self._auto.setVisible(has_weights)
        if not tunable:
            self._status.setText(tr("Choose a scene and a target to preview."))

    def _show_preview(self, preview: Preview) -> None:
        """Show the weights of the first material. Several keep their own λ, until one is typed for all."""
        state, (summary, *others) = self._state, preview.summaries
        self._automatic_tau = preview.automatic_tau
        self._show_settings()
        text = tr("Rank {}, {:.1%} active, gap {:.0e}").format(summary.rank, summary.active_share, summary.gap)
        text = tr("First material: {}").format(text) if others else text
        self._status.setText(text + (tr(" (middle of view)") if preview.is_cut else ""))
        with signals_blocked(self._tau, self._lambda):
            for box, value in ((self._tau, summary.tau), (self._lambda, summary.lam)):
                box.setValue(value if self._state.settings.lam else _rounded(value))
                box.setSingleStep(value / 50)
        if not state.tasks.is_waiting("preview"):
            self._tau_slider.show_amount(summary.tau / preview.automatic_tau)
            if state.settings.automatic or state.settings.lam is not None:
                self._lambda_slider.show_amount(100 * summary.active_share)
            elif not others:
                self.previewer.pin(_rounded(summary.tau), _rounded(summary.lam))


class _NumberBox(QDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        return str(super().textFromValue(value)).rstrip("0").rstrip(self.locale().decimalPoint())


def _number_box() -> QDoubleSpinBox:
    box = _NumberBox()
    box.setDecimals(_DECIMALS)
    box.setRange(0, 999_999)
    box.setSpecialValueText("–")
    box.setKeyboardTracking(False)
    return box


def _rounded(value: float) -> float:
    return max(round(float(f"{value:.5g}"), _DECIMALS), 10**-_DECIMALS)
