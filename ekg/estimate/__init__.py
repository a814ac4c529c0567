"""The likely route and time of every event, and the stoppages that explain the delays."""

from ekg.estimate.quick import Estimate, estimate

__all__ = ["Estimate", "estimate"]
