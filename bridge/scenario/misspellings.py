"""What to say of a key that a scenario does not have."""

import difflib
import reprlib
from collections.abc import Sequence

# Readers of the paper may well type its symbols.
_SYMBOLS = {
    "rho0": "flock.density",
    "v0": "flock.speed",
    "cs": "flock.sound_speed",
    "tau": "flock.relaxation_time",
    "u0": "flock.attraction",
    "kappa_rho": "flock.attraction_screening",
    "w0": "flock.alignment",
    "kappa_w": "flock.alignment_screening",
    "eta0": "obstacle.strength",
    "l": "obstacle.radius",
    "vp": "obstacle.velocity",
}


def unknown_key(
    key: str, keys: Sequence[str], tables: Sequence[str], siblings: dict[str, str] | None
) -> ValueError:
    """``siblings`` are the keys beside it, by their last names, if ``keys`` lacks them."""
    if key in tables:
        return ValueError(f"{key} must be one table: write [{key}] on a line above its keys")
    table, _, setting = key.lower().rpartition(".")
    if table and difflib.get_close_matches(table.partition(".")[0], ["sweep"], cutoff=0.7):
        return ValueError(f"unknown key {key[:80]!r}; did you mean the table [sweep]?")
    if table in ("predator", "predators") or key.lower() in ("predator", "obstacles"):
        return ValueError(
            f"unknown key {key[:80]!r}; write [[predators]] above each obstacle or predator, "
            "whose keys are then predators.1.speed and so on"
        )
    if table in ("wall", "walls") or key.lower() == "wall":
        return ValueError(
            f"unknown key {key[:80]!r}; write [[walls]] above each wall, whose keys are then "
            "walls.1.radius and so on"
        )
    if table and difflib.get_close_matches(table, ["rule"], cutoff=0.7):
        return ValueError(f"unknown key {key[:80]!r}; did you mean the table [rule]?")
    siblings = siblings or {k.partition(".")[2]: k for k in keys if k.startswith(f"{table}.")}
    anywhere = {k.rpartition(".")[2]: k for k in keys} | _SYMBOLS
    other = {name: name for name in ("format_version", *tables)}
    problem = f"unknown key {reprlib.repr(key) if len(key) > 80 else repr(key)}"
    for names, cutoff in ((anywhere, 1.0), (siblings, 0.6), (anywhere | other, 0.7)):
        for match in difflib.get_close_matches(setting, names, n=1, cutoff=cutoff):
            return ValueError(f"{problem}; did you mean {names[match]!r}?")
    if siblings:
        return ValueError(f"{problem}; [{table}] has {', '.join(siblings)}")
    listed = ", ".join(tables)
    return ValueError(f"{problem}; the tables are {listed}, rule, walls, sweep and predators")
