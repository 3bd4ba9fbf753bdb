"""What the reports of `validate` and `compare` share."""

from bridge.report import wake_figures
from bridge.report.page import percent
from bridge.report.style import data_uri, figure_style
from bridge.scenario import Scenario
from bridge.validation.comparison import Comparison
from bridge.validation.uncertainty import CONFIDENCE, Uncertainty
from bridge.validation.wedge import central_section, section_angles


def describe_noise(uncertainty: Uncertainty) -> str:
    low, high = uncertainty.gap_interval
    return (
        f"Noise alone would give an error of {percent(uncertainty.noise)}. Without it, the gap "
        f"to the theory is between {percent(low)} and {percent(high)} "
        f"({CONFIDENCE:.0%} confidence)."
    )


def comparison_figures(comparison: Comparison, scenario: Scenario) -> dict[str, str]:
    fields = central_section(comparison.fields)
    angles = section_angles(scenario) or ()
    cuts = wake_figures.choose_cuts(fields, angles)
    components = "y" if scenario.flock.relaxation_time == 0 else "xy"
    components += "z" if any(scenario.obstacle.velocity[2:]) else ""
    with figure_style():
        figures = {
            "density": wake_figures.density_maps(fields, angles, scenario.obstacle.radius, cuts),
            "profiles": wake_figures.profiles(fields, cuts),
        }
        if fields["agents_velocity"].notnull().any():
            figures["velocity"] = wake_figures.velocity_maps(fields, components)
        if "z" in comparison.fields.dims:
            figures["cross_section"] = wake_figures.cross_section(comparison.fields, cuts)
        return {name: data_uri(figure) for name, figure in figures.items()}
