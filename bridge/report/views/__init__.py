"""What each result looks like in a notebook. Importing this registers them all."""

from bridge.report.views import scenarios, sound, tables, wakes

__all__ = ["scenarios", "sound", "tables", "wakes"]
