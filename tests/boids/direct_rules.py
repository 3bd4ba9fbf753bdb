"""The rules, one agent at a time over all pairs. This shares nothing with the package."""

import numpy as np

import boids


def unit(vectors):
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def shortest(offsets, box):
    return offsets if box is None else offsets - np.round(offsets / box) * box


def vicsek(rule, e, d, r, headings):
    weights = np.maximum(1 - r**2 / rule.radius**2, 0)
    return unit(unit(e + headings.sum(axis=0)) - rule.separation * weights @ d / rule.radius)


def reynolds(rule, e, d, r, headings):
    urge = rule.cohesion * d.sum(axis=0) + rule.alignment * headings.sum(axis=0)
    urge -= rule.separation * d[r < rule.personal_space].sum(axis=0)
    return unit(e + urge / max(len(d), 1))


def guided(wish, e, goal):
    wish = unit(wish) if wish.any() else e
    return unit(wish + goal) if (wish + goal).any() else e


def couzin(rule, e, d, r, headings, seen, dt, goal):
    if (r < rule.repulsion_radius).any():
        wish = -unit(d[r < rule.repulsion_radius]).sum(axis=0)
    elif rule.shared_zone:
        zone = seen & (r < rule.attraction_radius)
        wish = e + headings[zone].sum(axis=0) + unit(d[zone]).sum(axis=0)
    else:
        inner = seen & (r < rule.orientation_radius)
        outer = seen & ~inner & (r < rule.attraction_radius)
        wish = unit(e + headings[inner].sum(axis=0)) * inner.any() + unit(
            unit(d[outer]).sum(axis=0)
        )
    wish = guided(wish, e, goal)
    side = wish - (wish @ e) * e
    angle = min(np.arctan2(np.linalg.norm(side), wish @ e), rule.turning_rate * dt)
    return np.cos(angle) * e + np.sin(angle) * unit(side)


def new_heading(rule, i, positions, headings, box, dt, goal=0.0):
    others = np.arange(len(positions)) != i
    e, d, headings = headings[i], shortest(positions[others] - positions[i], box), headings[others]
    r = np.linalg.norm(d, axis=1)
    angles = np.arccos(np.clip(unit(d) @ e, -1, 1))
    seen = (r == 0) | (angles <= (rule.view or np.inf) / 2)
    if isinstance(rule, boids.Couzin):
        return couzin(rule, e, d, r, headings, seen, dt, goal)
    if rule.neighbours is None:
        chosen = np.flatnonzero(seen & (r < rule.radius))
    else:
        ranking = np.argsort((d**2).sum(axis=1), kind="stable")
        chosen = ranking[seen[ranking]][: rule.neighbours]
    formula = vicsek if isinstance(rule, boids.Vicsek) else reynolds
    heading = formula(rule, e, d[chosen], r[chosen], headings[chosen])
    return guided(heading, e, goal)


def step(rule, positions, velocities, box, dt, accelerations=0.0, agents=None, traits=None):
    """The positions and velocities of the ``agents``, or of all, after one step without noise."""
    agents = np.arange(len(positions)) if agents is None else agents
    old = unit(velocities)
    goals = (traits or {}).get("goal", 0 * positions)
    speeds = (traits or {}).get("speed", np.full(len(positions), rule.speed))[agents, None]
    headings = np.array([new_heading(rule, i, positions, old, box, dt, goals[i]) for i in agents])
    velocities = speeds * unit(speeds * headings + dt * accelerations)
    return positions[agents] + dt * velocities, velocities
