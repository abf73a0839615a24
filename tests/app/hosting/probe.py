"""The real app, with routes that reach the cache and a page of the heavier components."""

import os
import secrets
import time

import dash
import dash_ag_grid
from dash import Input, Output, dcc, html
from flask import request
from pydantic import BaseModel

from app import server
from autotune_app.hosting.cache import cached, fetch_upload, store_upload
from autotune_app.hosting.visitors import visitor_id
from autotune_app.tune import precompute
from autotune_core.basics.deadline import check_deadline

_TABLE = dash_ag_grid.AgGrid(
    columnDefs=[{"field": "gain", "valueFormatter": {"function": "params.value.toFixed(2)"}}],
    rowData=[{"gain": 1.23456}],
)
_FORMULA = dcc.Markdown(r"$\frac{K}{1 + sT}$", mathjax=True)
dash.register_page(
    "heavy", path="/heavy", in_menu=False, layout=html.Div([html.H1("Heavy"), _FORMULA, _TABLE])
)


class Draw(BaseModel):
    """Different each time that it is computed."""

    token: str


# The tests count what is in the cache, so an idle worker must add nothing.
precompute._MODEL_BASED_VARIANTS = ()


@server.get("/probe/result/<key>")
def result(key):
    draw = cached(Draw, key, lambda: Draw(token=secrets.token_hex()))
    return {"token": draw.token, "worker": os.getpid()}


@server.route("/probe/upload", methods=["GET", "POST"])
def upload():
    if request.method == "POST":
        store_upload(f"upload {visitor_id()}", request.get_data())
    return server.response_class(
        fetch_upload(f"upload {visitor_id()}") or b"", mimetype="text/plain"
    )


@server.post("/probe/fail")
def fail():
    return {"number": float(request.get_data())}


@dash.callback(Output("probe-end", "data"), Input("probe-endless", "data"))
def endless(name):
    """Goes on until it is stopped, and says so in the log."""
    print(f"{name} began", flush=True)
    try:
        while True:
            time.sleep(0.01)
            check_deadline()
    finally:
        print(f"{name} ended", flush=True)
