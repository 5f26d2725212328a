"""What the sampled loop needs from a plant."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any

# Yields the output at rest. Each input that it is sent is held for one sampling interval, and
# it yields the output at that interval's end.
Samples = Generator[float, float, None]


class SampledPlant(ABC):
    """A plant of the kit's own, which may report more than its output."""

    @abstractmethod
    def _start(self, dt: float, log: dict[str, Any]) -> Samples:
        """Begin a run from rest. Whatever else the run records goes into `log`."""

    @abstractmethod
    def _response(self, log: dict[str, Any], **signals: Any) -> Any:
        """Return the `Response` for these signals, with what the run recorded."""
