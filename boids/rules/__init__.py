"""Local rules, which set each agent's heading from its neighbours. A rule is one file.

In their equations e is a unit heading, d_j the shortest vector from the agent to agent j, r its
length, and N the agent's neighbours. unit() normalises, with unit(0) = 0. Where a whole heading or
wish comes to zero, the old heading stays.
"""

from boids.rules.base import Rule

__all__ = ["Rule"]
