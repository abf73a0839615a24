"""Abort reasons, warnings and fixes that several procedures share."""

from collections.abc import Iterable
from dataclasses import replace

from autotune_core.autotuners.procedure import Aborted, Tuned
from autotune_core.basics.messages import Fix, Message, error

USE_RELAY_MODEL = Fix("Use {}.", "autotuner.variant", "relay-model")
UNSTABLE_PLANT_FIX = Fix(
    "For an unstable plant use {}, starting from a controller that holds the plant.",
    "autotuner.variant",
    "relay-model",
)
CHECK_SIGN = Fix("Check that the starting K has the sign of the plant's gain.", "controller.K")
CHECK_INSTRUMENTS = Fix("Check that the sensor is not frozen, and that the actuator follows.")
SAMPLE_FASTER = Fix("Shorten the sample time.", "sample_time")
WIDEN_LIMITS = Fix("Widen the control limits.", "controller.u_max")
WAIT_FOR_QUIET = Fix("Wait for a quieter time.")
RAISE_PATIENCE = Fix(
    "If the plant is very slow to start, raise the patience.", "autotuner.patience"
)


def aborted(code: str, cause: str, *fixes: Fix) -> Aborted:
    return Aborted(error(code, cause, *fixes))


def with_warnings(outcome: Tuned | Aborted, warnings: Iterable[Message]) -> Tuned | Aborted:
    if isinstance(outcome, Aborted):
        return outcome
    return replace(outcome, warnings=(*outcome.warnings, *warnings))


def out_of_reach(setpoint: float, output: float, limit: float) -> Aborted:
    return aborted(
        "out-of-reach",
        f"The set point {setpoint:.4g} is out of reach: with the control at its limit of "
        f"{limit:.4g} the output stops near {output:.4g}.",
        Fix("Move the set point.", "setpoint"),
        WIDEN_LIMITS,
    )


def wrong_way(setpoint: float, output: float) -> Aborted:
    return aborted(
        "wrong-way",
        f"The output moved away from the set point {setpoint:.4g}, to {output:.4g}, against the "
        "control. Either K has the wrong sign, the plant is unstable, or a load puts the set "
        "point out of reach.",
        CHECK_SIGN,
        UNSTABLE_PLANT_FIX,
    )


def no_response(setting: str) -> Aborted:
    """`setting` names the autotuner's setting for the strength of the test."""
    field = f"autotuner.{setting}"
    return aborted(
        "no-response",
        "The output did not respond to the control at all.",
        CHECK_INSTRUMENTS,
        Fix(f"Against backlash or stiction in a valve, raise the {setting}.", field),
        WIDEN_LIMITS,
        RAISE_PATIENCE,
    )


def chatter(noise: float) -> Aborted:
    return aborted(
        "chatter",
        f"The relay switches on measurement noise, of about {noise:.2g} (standard deviation). "
        "A ripple from a time-proportioned output does the same.",
        Fix("Use {}, which allows for both.", "autotuner.variant", "relay-model"),
        Fix("In a loop of your own, give the context's noise.", "context.noise"),
    )


def irregular_cycles(cycles: int, setting: str) -> Aborted:
    return aborted(
        "irregular",
        f"The oscillation was still irregular after {cycles} cycles. Noise, a varying load or "
        "a sticking valve does this when it is as strong as the test.",
        Fix(f"Raise the {setting}.", f"autotuner.{setting}"),
        WAIT_FOR_QUIET,
    )
