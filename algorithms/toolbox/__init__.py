"""The Processing tools, one a file. To add one, subclass Tool and list it here."""

from .classical import Classical
from .decompose import Decompose
from .demoscene import DemoScene
from .detect import Detect
from .detectionlimit import DetectionLimit
from .evaluate import Evaluate
from .extract import Extract
from .implant import Implant
from .importproduct import ImportProduct
from .inspect import Inspect
from .meanpower import MeanPower
from .rpca import Rpca
from .spectra import Spectra
from .srbbh import Srbbh
from .strategyone import StrategyOne
from .strategytwo import StrategyTwo
from .survey import Survey

TOOLS = (
    Detect,
    Classical,
    Extract,
    Survey,
    Decompose,
    StrategyOne,
    StrategyTwo,
    Srbbh,
    Rpca,
    Evaluate,
    Implant,
    DetectionLimit,
    Inspect,
    ImportProduct,
    Spectra,
    MeanPower,
    DemoScene,
)
