"""Whole tasks from file to file, with no QGIS. The toolbox, the dock and the command all call these."""
