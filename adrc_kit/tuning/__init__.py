"""From a measured log to a tuned controller: `read_log`, `identify` and `tune`."""

from .identification.identify import identify
from .identification.model import Model
from .logs import read_log
from .logs.log import AmbiguousLogError, Log
from .search.result import Tuning
from .search.tuner import tune

__all__ = ["AmbiguousLogError", "Log", "Model", "Tuning", "identify", "read_log", "tune"]
