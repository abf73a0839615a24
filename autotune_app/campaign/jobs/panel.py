"""The visitor's campaigns on the page: the one that runs, and those that have ended."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dash import html, no_update
from dash.development.base_component import Component

from autotune_app.campaign.form import FORM
from autotune_app.campaign.jobs import job_list
from autotune_app.campaign.plan import campaign_title, spec_from_form
from autotune_app.campaign.results import rows_download
from autotune_app.hosting.visitors import visitor_id
from autotune_app.ui.forms.field import attributes
from autotune_app.ui.parts import note
from autotune_core import InputError

START_BUTTON, CANCEL_BUTTON = "campaign-start", "campaign-cancel"
_RETENTION_HELP = (
    f"This browser's last {job_list.MAX_JOBS_PER_VISITOR} campaigns are kept for a week. "
    "No other sees them."
)


class JobPanel(NamedTuple):
    """`ended_cards` is left alone until `ended_signature` changes, to keep the focus."""

    poll_disabled: Any
    progress_hidden: bool
    progress: Any
    ended_cards: Any
    ended_signature: Any


class ButtonResult(NamedTuple):
    """The outputs of a button press. `campaign` and `view` set the fields of those names."""

    refusal: str = ""
    file: Any = no_update
    campaign: Any = no_update
    view: Any = no_update


def panel(last_signature: object) -> JobPanel:
    try:
        jobs = job_list.jobs_of(visitor_id())
    except InputError as error:
        return JobPanel(no_update, True, None, note(_error_text(error), "bad"), None)
    running = next((job for job in jobs if job.is_active), None)
    ended_jobs = [job for job in jobs if not job.is_active]
    signature = [[job.id, job.cases_done, job.stop_reason] for job in ended_jobs]
    cards = [*map(_card, ended_jobs), html.P(_RETENTION_HELP, className="help")]
    idle = running is None
    new_cards = no_update if signature == last_signature else cards
    return JobPanel(idle, idle, running and _progress(running), new_cards, signature)


def handle_click(button: object, raw_values: object) -> ButtonResult:
    """`button` is the id of Start, of Cancel, or of a button on a campaign's card."""
    visitor = visitor_id()
    try:
        if button == START_BUTTON:
            spec, _ = spec_from_form(FORM.read(raw_values))
            job_list.start(visitor, spec, campaign_title(spec))
        elif button == CANCEL_BUTTON:
            job_list.cancel(visitor)
        elif isinstance(button, Mapping):
            return _card_action(visitor, button["job"], button["action"])
    except InputError as error:
        return ButtonResult(_error_text(error))
    return ButtonResult()


def _card_action(visitor: str, job_id: object, action: object) -> ButtonResult:
    job = job_list.find(visitor, job_id)
    if job is None:
        raise InputError("this browser has no such campaign; start it again")
    if action == "show":
        return ButtonResult(campaign=job.id, view="maps")
    if action == "download":
        return ButtonResult(file=rows_download(job))
    if action == "resume":
        job_list.start(visitor, job_list.spec_of(job.folder), job.title)
    elif action == "remove":
        job_list.remove(job)
    return ButtonResult()


def _error_text(error: InputError) -> str:
    return str(FORM.error_feedback({}, error)["problem"])


def _progress(job: job_list.Job) -> list[Component]:
    count_text = job.progress_text if job.cases_done else "Starting…"
    aria = attributes(aria_label="Cases done")
    return [
        html.B(job.title),
        html.Progress(value=str(job.cases_done), max=str(job.case_count), **aria),
        html.Span("Stopping…" if job.state == "stopping" else count_text),
    ]


def _card(job: job_list.Job) -> Component:
    finished = job.state == "finished"
    actions = {"show": "Show maps", "download": "Rows CSV"} if job.cases_done else {}
    actions |= ({} if finished else {"resume": "Resume"}) | {"remove": "Remove"}
    buttons = [
        html.Button(label, id={"job": job.id, "action": key}) for key, label in actions.items()
    ]
    stopped_text = f"Stopped at {job.progress_text}. {job.stop_reason}"
    state_text = f"Finished: {job.case_count:,} cases." if finished else stopped_text
    summary = html.Div([html.H2(job.title), html.Div(state_text, className=job.state)])
    return html.Section([summary, html.Div(buttons, className="tools")], className="card job")
