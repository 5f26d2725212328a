"""From a measured log to a tuned controller: `read_log`, `identify` and `tune`."""

from .identification.identify import identify
from .identification.model import Model
from .logs.log import AmbiguousLogError, Log
from .logs.read_log import read_log
from .search.result import Tuning
from .search.tuner import tune

__all__ = ["AmbiguousLogError", "Log", "Model", "Tuning", "identify", "read_log", "tune"]
