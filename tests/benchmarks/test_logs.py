import json
import math

from benchmarks.logs.scoring import Outcome
from benchmarks.logs.tables import TABLES

LOG = Outcome(0, "tight PI", "none", "one lag", True, (), 0.0, 1.0, True)
GOOD = LOG._replace(stable=True, excess=1.0, over_stated=1.0, share=0.9)
OUTCOMES = [
    GOOD,
    GOOD._replace(notes=("backlash",), backlash=1.2, over_stated=1.1, share=0.5),
    GOOD._replace(notes=("backlash",), backlash=1.4, stable=False),
    GOOD._replace(stable=None, excess=math.inf, over_stated=math.inf),
    LOG._replace(reason="no-response"),
]


def cells(table):
    """Those after the number of logs, the share advised and the number unstable."""
    found = list(TABLES[table].cells(OUTCOMES).values())
    assert found[:3] == [5, "80.0%", 1]
    return found[3:]


def test_each_share_is_of_the_logs_that_its_table_names():
    assert cells("routine") == ["50.0%", "50.0%", "40.0%", "60.0%", 1]
    assert cells("backlash") == ["40.0%", "20.0%"]
    assert cells("heaters") == ["60.0%", "60.0%", "20.0%"]


def test_strict_json_tells_an_unstable_loop_from_no_advice():
    rows = [json.loads(json.dumps(each.to_dict(), allow_nan=False)) for each in OUTCOMES[-2:]]
    assert [(row["excess"], row["unstable"]) for row in rows] == [(None, True), (None, False)]
