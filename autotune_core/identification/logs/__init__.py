"""What any log says of its plant: a model with its uncertainty, or why it gives none to tune on."""

from autotune_core.identification.logs.examination import examine
from autotune_core.identification.logs.findings import Findings

__all__ = ["Findings", "examine"]
