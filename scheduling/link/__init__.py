"""From a designed plant to a network problem, and to a schedule of it."""

from scheduling.link.network import network_from_design, schedule_from_design

__all__ = ["network_from_design", "schedule_from_design"]
