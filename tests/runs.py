"""Short ways to describe and run a scenario."""

import json
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import BaseModel

from autotune_core import Scenario, simulate

ROOT = Path(__file__).parent.parent


def run(plant, procedure=None, **keys):
    plant = {"expression": plant} if isinstance(plant, str) else plant
    return simulate(Scenario.from_data({"plant": plant, **keys}), procedure)


def example(name, **changes):
    """An example file's data. A dictionary among the changes is merged into its section."""
    data = json.loads((ROOT / "examples" / f"{name}.json").read_text())
    for key, value in changes.items():
        data[key] = data.get(key, {}) | value if isinstance(value, dict) else value
    return data


def event(at, kind, value=None, **more):
    return {"at": at, "kind": kind, "value": value, **more}


def jump_in_control(trace, time):
    """The size of the control's jump at an instant."""
    around = trace.u[np.abs(trace.t - time) <= 1e-12 * time]
    return abs(around[-1] - around[0])


def said(text, sentences):
    return any(text in sentence for sentence in sentences)


def codes(messages):
    return [message.code for message in messages]


def only(code, messages):
    """The one message with this code."""
    (found,) = [message for message in messages if message.code == code]
    return found


def fixes(message):
    """The settings that it would change, each with its new value if it names one."""
    return {(fix.field, fix.value) if fix.value else fix.field for fix in message.fixes}


USE_RELAY_MODEL = ("autotuner.variant", "relay-model")


def scenario_paths():
    """Every key of a scenario, as a dotted path."""
    paths = set()
    for name, field in Scenario.model_fields.items():
        models = [] if name == "events" else _models_in(field.annotation)
        paths |= {f"{name}.{key}" for model in models for key in model.model_fields} or {name}
    return paths


def _models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]
