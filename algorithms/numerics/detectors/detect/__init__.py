"""The main detector. docs/method.md explains its terms."""

from .detector import OFFERED, DetectSettings

__all__ = ["OFFERED", "DetectSettings"]
