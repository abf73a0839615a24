from dataclasses import replace

import pytest
from pytest import approx

from autotune_core import Gains
from autotune_core.analysis import LinearLoop
from autotune_core.plants.expression import parse_expression as tf
from autotune_core.tuning import suggest_lower_weight


@pytest.mark.parametrize(
    "keys",
    [{}, {"b": 0.9, "c": 1.0}, {"sample_time": 0.2}, {"load_path": tf("1/(1+5s)")}],
    ids=["plain", "weighted", "digital", "load path"],
)
def test_the_suggested_weight_gives_its_overshoot(keys):
    loop = LinearLoop(tf("exp(-0.2s)/(1+s)^3"), Gains(2.5, 1.8, 0.6), **keys)
    suggestion = suggest_lower_weight(loop, loop.indices().overshoot, 40.0)
    assert suggestion.b < loop.b
    overshoot = replace(loop, b=suggestion.b).indices().overshoot
    assert suggestion.overshoot == approx(overshoot, abs=0.05)
