"""Trigger laws. Each module here is one, named as scenarios name it, with its class in `LAW`."""

from etcon.agent.control.laws.base import Law, View

__all__ = ["Law", "View"]
