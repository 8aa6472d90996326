"""Starts QGIS with no display and the checkout's tools, for scripts and tests."""

from __future__ import annotations

import os
import sys
import tempfile
from functools import cache
from typing import Any

from checkout import register


@cache
def start_qgis() -> tuple[Any, ...]:
    """In a throwaway profile. The cache keeps the application and the provider alive."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    register()
    from qgis.core import QgsApplication

    profile = tempfile.TemporaryDirectory(prefix="hypersift-profile")
    application = QgsApplication([], True, profile.name)
    application.initQgis()
    sys.path.append(os.path.join(QgsApplication.pkgDataPath(), "python", "plugins"))
    from hypersift.plugin.provider import Provider

    provider = Provider()
    QgsApplication.processingRegistry().addProvider(provider)
    return application, provider, profile


def run(tool: str, parameters: dict[str, Any], feedback: Any = None, context: Any = None) -> dict[str, Any]:
    """As `processing.run` does."""
    start_qgis()
    import processing

    return dict(processing.run(f"hypersift:{tool}", parameters, feedback=feedback, context=context))
