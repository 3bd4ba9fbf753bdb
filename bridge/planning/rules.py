"""A scenario's local rule, and the step that it takes."""

import boids
from boids.rules import Rule
from bridge.scenario import Scenario


def rule_of(scenario: Scenario) -> Rule | None:
    if (table := scenario.rule) is None:
        return None
    rule: Rule = table.kinds()[table.kind](speed=scenario.flock.speed, **dict(table.given))
    return rule


def given_step(scenario: Scenario) -> float | None:
    """The scenario's own step, or else the one that is customary for its rule."""
    if scenario.agents.dt or not scenario.rule:
        return scenario.agents.dt
    return 0.1 if isinstance(rule_of(scenario), boids.Couzin) else 1.0
