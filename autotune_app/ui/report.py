"""A report as one HTML file that needs nothing else."""

import json
from collections.abc import Iterable
from html import escape

from plotly.offline import get_plotlyjs

from autotune_app.ui.figures.style import FONT, Figure
from autotune_core import Gains, __version__
from autotune_core.basics import formatted, html_table
from autotune_core.controllers import all_forms

_STYLE = f"""
body {{ font: 15px/1.45 {FONT}; color: #1f2733; max-width: 70em; margin: auto; padding: 1em }}
table {{ border-collapse: collapse; margin: .6em 0 }}
th, td {{ text-align: left; padding: .3em .9em .3em 0; border-bottom: 1px solid #dde2ea }}
pre {{ background: #f4f6f9; padding: 1em; overflow: auto }}
ul {{ list-style: none; padding: 0 }}
.bad, .warn {{ font-weight: 600 }}
"""


def document(subject: str, parts: Iterable[str]) -> str:
    """The parts are HTML. Text gets there through the functions below, or `html_table`."""
    title, body = escape(f"Autotune Lab: {subject}"), "\n".join(parts)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="Autotune Lab">
<title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><style>{_STYLE}</style>
<script>{get_plotlyjs()}</script></head>
<body><h1>{title}</h1>
{body}
<p>Made with Autotune Lab {__version__}.</p>
</body></html>"""


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, tone: str = "") -> str:
    return f'<p class="{tone}">{escape(text)}</p>' if tone else f"<p>{escape(text)}</p>"


def verbatim(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def plot(name: str, figure: Figure, height: int) -> str:
    # Inside a script, only "<" could end the element early.
    data = json.dumps(figure).replace("<", "\\u003c")
    return f"""<div id="{name}" style="height: {height}px"></div>
<script>
Plotly.newPlot("{name}", {{...{data}, config: {{displayModeBar: false, responsive: true}}}})
</script>"""


def pid_forms_table(gains: Gains, sample_time: float | None) -> str:
    rows = []
    for form in all_forms(gains, sample_time=sample_time):
        numbers = ", ".join(f"{row.name} {formatted(row.value, row.unit, 5)}" for row in form.rows)
        rows.append((form.title, form.law, numbers, form.note))
    header = ("Form", "Control law", "Parameters", "Note")
    return heading("The parameters in each form") + html_table(rows, header)
