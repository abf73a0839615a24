"""From a model to gains: rules, the optimiser, the robust design, and advice from a log."""

from autotune_core.tuning.advice.design import AVERAGING_NOTE, Advice, NoAdvice, advise
from autotune_core.tuning.advice.handover import (
    COMMON_FULL_SCALES,
    actuator_range,
    handover_from_log,
    logged_control,
    loop_setup_from_log,
)
from autotune_core.tuning.advice.identify import FORMAT_OPTIONS
from autotune_core.tuning.advice.log_diagnosis import diagnose_log
from autotune_core.tuning.advice.report import (
    FIRST_ORDER_METHODS,
    RUNNER_UP_COUNT,
    assess,
    log_report,
)
from autotune_core.tuning.advice.rule_ranking import (
    rank_rules,
    recommend_rules,
    rule_row_of,
)
from autotune_core.tuning.optimiser.optimise import DEFAULT_MS_BOUND, allows_infinite_gain, optimise
from autotune_core.tuning.requirements import GOALS, Requirements
from autotune_core.tuning.rules import RULES, STUDY_RULES
from autotune_core.tuning.rules.rule import DEFAULT_KA, UNCONFIRMED_TEXT, Structure
from autotune_core.tuning.selection.rows import CSV_HEADER, Row, parse_rows, read_rows
from autotune_core.tuning.selection.scores import Score, error_feedback_loop, score_loop, score_rule
from autotune_core.tuning.selection.tables import STUDY_CSV, selection_table, study_rows
from autotune_core.tuning.setpoint_weight import WeightSuggestion, suggest_lower_weight
