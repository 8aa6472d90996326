"""Make the example models in resources/models. Run it under the oldest QGIS supported, so that all can read them."""

from __future__ import annotations

from typing import Any

from checkout import ROOT
from headless import start_qgis
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF


class Model(QgsProcessingModelAlgorithm):
    """This model takes a scene, target names and a library."""

    def __init__(self, title: str, *more_inputs: Any) -> None:
        from hypersift.algorithms.toolbox import parameters

        super().__init__(title, "HyperSift")
        for index, definition in enumerate([parameters.scene()[0], *parameters.library(), *more_inputs]):
            place = QgsProcessingModelParameter(definition.name())
            place.setPosition(QPointF(140 + 240 * index, 50))
            self.addModelParameter(definition, place)

    def step(self, tool: str, place: tuple[int, int], outputs: dict[str, str], **sources: list[Any]) -> None:
        child = QgsProcessingModelChildAlgorithm(f"hypersift:{tool}")
        child.setChildId(tool)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(*place))
        # QGIS 3.22 calls a model invalid if it leaves a choice to its default.
        choices = [choice for choice in child.algorithm().parameterDefinitions() if choice.type() == "enum"]
        for name, source in {**{choice.name(): fixed(choice.defaultValue()) for choice in choices}, **sources}.items():
            child.addParameterSources(name, source)
        finals = {label: QgsProcessingModelOutput(label, label) for label in outputs.values()}
        for index, (name, label) in enumerate(outputs.items()):
            finals[label].setChildId(tool)
            finals[label].setChildOutputName(name)
            finals[label].setPosition(QPointF(place[0] + 240, place[1] + 55 * (index + 1)))
        child.setModelOutputs(finals)
        self.addChildAlgorithm(child)

    def save(self, name: str) -> None:
        self.updateDestinationParameters()
        self.toFile(str(ROOT / "resources" / "models" / f"{name}.model3"))


def given(*names: str) -> dict[str, list[Any]]:
    return {name: [QgsProcessingModelChildParameterSource.fromModelParameter(name)] for name in names}


def fixed(value: object) -> list[Any]:
    return [QgsProcessingModelChildParameterSource.fromStaticValue(value)]


def made(tool: str, output: str) -> list[Any]:
    return [QgsProcessingModelChildParameterSource.fromChildOutput(tool, output)]


def main() -> None:
    start_qgis()
    from hypersift.algorithms.toolbox import parameters

    inputs, target = given("INPUT", "TARGETS", "LIBRARY"), given("TARGETS", "LIBRARY")
    model = Model("Decompose, SRBBH and extract")
    model.step("decompose", (260, 170), {}, SHARE=fixed(10), **inputs)
    model.step("srbbh", (380, 290), {"SCORE": "Score"}, BACKGROUND=made("decompose", "BACKGROUND"), **inputs)
    model.step("extract", (380, 430), {"DETECTIONS": "Detections"}, SCORE=made("srbbh", "SCORE"))
    model.save("decompose_srbbh_extract")

    model = Model(
        "Implant, detect beside ACE and evaluate",
        parameters.number("FILL", "Fill", "The target's fraction of each pixel.", 0.05),
    )
    fill = [QgsProcessingModelChildParameterSource.fromExpression("coalesce(@FILL, 0.05)")]
    model.step("implant", (380, 170), {}, **inputs, FILL=fill)
    model.step("detect", (160, 300), {"SCORE": "Detect score"}, INPUT=made("implant", "OUTPUT"), **target)
    model.step("classical", (660, 300), {"SCORE": "ACE score"}, INPUT=made("implant", "OUTPUT"), **target)
    scores = made("detect", "SCORE") + made("classical", "SCORE")
    model.step("evaluate", (380, 470), {"REPORT": "Comparison"}, SCORES=scores, TRUTH=made("implant", "TRUTH"))
    model.save("implant_detect_evaluate")

    model = Model("Map minerals, detect and export for the field")
    model.step("mapmaterials", (160, 170), {"MATERIALS": "Mineral map"}, **given("INPUT"))
    model.step("detect", (620, 170), {"DETECTIONS": "Detections", "REPORT": "Report"}, **inputs)
    model.step("tofield", (620, 380), {"OUTPUT": "Places"}, DETECTIONS=made("detect", "DETECTIONS"))
    model.save("map_detect_export")


if __name__ == "__main__":
    main()
