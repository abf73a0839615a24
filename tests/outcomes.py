"""Counts the outcomes of a test on generated inputs, so that it cannot pass by checking none."""

import contextlib
import functools
from collections import Counter

from autotune_core import InputError

_counts = Counter()


def reached(outcome):
    _counts[outcome] += 1


def reaches(**fewest):
    """The test must reach each outcome so many times. It stands above `settings` and `given`.

    Ask for about a third of the usual count: Hypothesis's inputs change when the code does.
    """

    def decorate(test):
        @functools.wraps(test)
        def counted(*arguments, **named):
            _counts.clear()
            test(*arguments, **named)
            assert _counts >= Counter(fewest), f"reached {dict(_counts)}, and needs {fewest}"

        return counted

    return decorate


@contextlib.contextmanager
def accepted_or_refused():
    """The block runs to its end, or an `InputError` says why not."""
    try:
        yield
    except InputError as error:
        assert error.message
        reached("refused")
    else:
        reached("accepted")
