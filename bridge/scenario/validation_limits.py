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
        ("rule", scenario.rule, 'a rule needs validation.theory = "measured"'),
        ("walls", scenario.walls, uniform),
        ("groups", scenario.groups, "the theory's individuals are all alike"),
        ("agents.headings", agents.headings == "random", "the theory's flock heads along +x"),
        ("agents.dimensions", agents.dimensions not in (None, dimensions), by_window),
        ("agents.box", agents.box and len(agents.box) != dimensions, by_window),
        ("agents.space", agents.space == "open", uniform),
        ("agents.blob_radius", agents.blob_radius, uniform),
        ("agents.count", agents.count, "the box and the agents' spacing set their number"),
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


def _tunnel_objections(scenario: Scenario) -> dict[str, str]:
    """The same for a measured theory, whose agents run in a wind tunnel."""
    agents, at_random = scenario.agents, "its flock settles from random places"
    objections = [
        ("window.z", scenario.window.z, "a medium is measured in 2-D"),
        ("obstacle.velocity", any(scenario.obstacle.velocity[2:]), "a medium is measured in 2-D"),
        ("agents.start", agents.start not in (None, "random"), at_random),
        ("agents.jitter", agents.jitter, at_random),
        ("validation.twins", scenario.validation.twins == "never", "its tunnel always runs twins"),
    ]
    return {key: reason for key, applies, reason in objections if applies}


def require_validatable(scenario: Scenario) -> None:
    objections = validation_objections(scenario)
    if scenario.validation.theory == "measured":
        objections.pop("rule", None)
        objections |= _tunnel_objections(scenario)
    else:
        given = {
            "response": scenario.validation.response == "linear",
            "method": scenario.validation.method,
        }
        reason = 'it needs validation.theory = "measured"'
        objections |= {f"validation.{key}": reason for key, applies in given.items() if applies}
    if objections:
        listed = "; ".join(f"{key} ({reason})" for key, reason in objections.items())
        raise ValueError(
            f"a validation cannot honour {listed}. Leave out what is named, or run "
            "`flockwake simulate` or `flockwake sweep --job simulate`"
        )
