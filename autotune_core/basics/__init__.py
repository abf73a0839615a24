"""What every layer uses: errors, messages, limits, schemas, formatting and compilation."""

from autotune_core.basics.arrays import Complexes, Floats
from autotune_core.basics.compiled import KernelNotLoaded, compile_listeners, loaded_kernels_only
from autotune_core.basics.deadline import ComputationTimeout, check_deadline, time_limit
from autotune_core.basics.downsampling import downsample
from autotune_core.basics.errors import errors_at
from autotune_core.basics.files import read_bytes
from autotune_core.basics.formatting import (
    MISSING,
    format_duration,
    formatted,
    rounded,
    time_unit,
    with_unit,
)
from autotune_core.basics.lazy import cached_property
from autotune_core.basics.limits import MAX_EVENTS, MAX_JSON_BYTES, MAX_STEPS
from autotune_core.basics.messages import Fix, Message, Severity
from autotune_core.basics.schema import (
    NonNegative,
    Number,
    Positive,
    Spec,
    check_version,
    parse_json,
    parse_toml,
    suggest,
)
from autotune_core.basics.spreadsheet import columns_csv, quote_as_text, rows_csv
from autotune_core.basics.tables import html_table, text_table
