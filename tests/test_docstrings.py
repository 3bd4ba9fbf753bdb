"""Every public name explains its arguments and its result, and its examples run."""

import doctest
import inspect
import re

import numpy as np
import pytest

import boids
import bridge
import continuum
from bridge.sound.plane_wave import measure_sound


def public():
    for module in boids, boids.starts, continuum, bridge:
        for name in module.__all__:
            if callable(each := getattr(module, name)):
                yield f"{module.__name__}.{name}", each
    for kind in boids.Simulation, boids.CustomForce, bridge.Scenario:
        for name in vars(kind):
            if name[0] != "_" and name != "summed_by" and callable(each := getattr(kind, name)):
                yield f"{kind.__name__}.{name}", each
    yield "measure_sound", measure_sound


PUBLIC = dict(public())
LONG = {"bridge.validate"}


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"continuum.BreakdownError"}))
def test_each_argument_and_the_result_are_explained(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    section = text.partition("\nParameters\n----------\n")[2].partition("\n\n")[0]
    explained = re.findall(r"\w+", " ".join(re.findall(r"^(\S.*)\n    \S", section, re.MULTILINE)))
    assert sorted(explained) == sorted(signature.parameters.keys() - {"self"})
    if not inspect.isclass(PUBLIC[name]):
        assert ("\nReturns\n" in text) == (signature.return_annotation is not None)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in LONG))
        for name, each in PUBLIC.items()
        if ">>>" in (each.__doc__ or "")
    ],
)
def test_the_examples_print_what_they_show(name):
    names = {
        "np": np,
        "boids": boids,
        "bridge": bridge,
        "continuum": continuum,
        "__name__": __name__,
    }
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
