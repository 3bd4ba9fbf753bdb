"""The keys that a simulation honours and a validation cannot."""

from dataclasses import asdict

from bridge.scenario.scenario import Scenario


def validation_objections(scenario: Scenario) -> dict[str, str]:
    """For each key that a validation would have to ignore, the reason."""
    agents = scenario.agents
    dimensions = 2 if scenario.window.z is None else 3
    by_window = f"it is 3-D only if the window has a z range, so this one is {dimensions}-D"
    uniform = "the theory is of an endless, uniform flock"
    objections = [
        ("rule", scenario.rule, "the theory is of forces"),
        ("walls", scenario.walls, uniform),
        ("agents.headings", agents.headings == "random", "the theory's flock heads along +x"),
        ("agents.dimensions", agents.dimensions not in (None, dimensions), by_window),
        ("agents.box", agents.box and len(agents.box) != dimensions, by_window),
        ("agents.space", agents.space == "open", uniform),
        ("agents.blob_radius", agents.blob_radius, uniform),
        ("agents.count", agents.count, "agents.resolution sets the number of its agents"),
        ("agents.start", agents.start == "blob" or agents.start_file, uniform),
        *((key, True, f"it {reason}") for key, reason in agents.unused_keys.items()),
        ("obstacle.position", any(scenario.obstacle.position), "its origin is the obstacle"),
        ("predators", scenario.predators, "it compares the wake of the one [obstacle]"),
        *(
            (f"output.{key}", value, "it writes nothing as it runs")
            for key, value in asdict(scenario.output).items()
        ),
    ]
    return {key: reason for key, applies, reason in objections if applies}


def require_theory(scenario: Scenario) -> None:
    """Refuse what no theory here describes, whether the agents are ours or a recording's."""
    if scenario.rule or scenario.walls:
        raise ValueError(
            f"there is no theory to compare with for {'a [rule]' if scenario.rule else '[[walls]]'}"
            ": run this scenario with `flockwake simulate`"
        )


def require_validatable(scenario: Scenario) -> None:
    require_theory(scenario)
    if objections := validation_objections(scenario):
        listed = "; ".join(f"{key} ({reason})" for key, reason in objections.items())
        raise ValueError(
            f"a validation cannot honour {listed}. Leave out what is named, or run "
            "`flockwake simulate` or `flockwake sweep --job simulate`"
        )
