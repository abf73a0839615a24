"""Reading recordings and fitting models to them."""

from autotune_core.identification.classical.fitting import METHODS, Fit, fit_all, fit_of_model
from autotune_core.identification.classical.model import Model
from autotune_core.identification.estimation.result import ProcessEstimate
from autotune_core.identification.logs.log_analysis import LogAnalysis, analyse_log
from autotune_core.identification.reading.formats.delimited import SEPARATORS
from autotune_core.identification.reading.limits import MAX_BYTES
from autotune_core.identification.reading.messages import Question
from autotune_core.identification.reading.parsing.timestamps import DATE_ORDERS
from autotune_core.identification.reading.roles.proposal import NO_COLUMN
from autotune_core.identification.reading.table import Column, Table
from autotune_core.identification.reading.vocabulary import TIME_UNITS, unit_of
