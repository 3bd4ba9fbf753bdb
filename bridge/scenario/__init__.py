"""The scenario: one description of a flock and an obstacle that drives both models."""

from bridge.scenario.scenario import Scenario, provenance

__all__ = ["Scenario", "provenance"]
