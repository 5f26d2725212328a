"""Discrete-time ADRC after Herbst and Madonski: design, controllers and simulation."""

from .controllers.continuous import ContinuousADRC
from .controllers.discrete import DualFeedbackADRC, ScaledADRC, StateSpaceADRC, TransferFunctionADRC
from .design.designs import ContinuousDesign, Design
from .export.header import to_c
from .export.python import to_python
from .forms.precision import PrecisionWarning
from .limiter import Limiter
from .plants.buck import BuckConverter
from .simulation.response import Response
from .simulation.simulate import simulate

__all__ = [
    "BuckConverter",
    "ContinuousADRC",
    "ContinuousDesign",
    "Design",
    "DualFeedbackADRC",
    "Limiter",
    "PrecisionWarning",
    "Response",
    "ScaledADRC",
    "StateSpaceADRC",
    "TransferFunctionADRC",
    "simulate",
    "to_c",
    "to_python",
]
