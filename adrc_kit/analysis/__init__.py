"""What a design does on a given plant."""

from .poles import closed_loop_poles, is_stable

__all__ = ["closed_loop_poles", "is_stable"]
