"""Many runs at once: sweeps over plants and rules, and autotuners side by side."""

from autotune_core.campaign.case_numbering import CaseNumbering, uses_margin
from autotune_core.campaign.cases import Cases, true_process
from autotune_core.campaign.comparison_table import (
    METRIC_HEADINGS,
    ComparisonRow,
    comparison_row,
    metric_cells,
)
from autotune_core.campaign.runner import Progress, run_campaign
from autotune_core.campaign.spec import CampaignSpec, PlantSet
from autotune_core.campaign.summary import summary_lines
from autotune_core.campaign.trial import Trial, autotuner_settings, error_during_test, has_predictor
from autotune_core.simulation.optimality import TradeOffPoint
