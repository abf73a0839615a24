"""Builds the Dash app."""

import gc
import mimetypes
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dash import Dash
from werkzeug.middleware.dispatcher import DispatcherMiddleware

from autotune_app.hosting.allocator import share_one_heap
from autotune_app.hosting.cache import open_cache
from autotune_app.hosting.callback_requests import install_callback_guard
from autotune_app.hosting.error_responses import (
    attach_error_handlers,
    max_request_bytes,
    too_large_text,
)
from autotune_app.hosting.first_start import is_compiling
from autotune_app.hosting.folders import check_folder
from autotune_app.hosting.logs import log_to_standard_output
from autotune_app.hosting.pending_kernels import refuse_until_compiled
from autotune_app.hosting.security import attach_security
from autotune_app.hosting.settings import env_variable, settings
from autotune_app.hosting.visitors import with_cookie
from autotune_app.hosting.warm_up import warm_up
from autotune_app.manual.routes import attach_manual
from autotune_app.ui import shell

_PACKAGE_FOLDER = Path(__file__).parent
# A wheel carries pages and assets inside the package; a checkout keeps them beside it.
_RESOURCE_ROOT = _PACKAGE_FOLDER if (_PACKAGE_FOLDER / "pages").is_dir() else _PACKAGE_FOLDER.parent

_INDEX_HTML = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="ICON">{%css%}</head>
<body>{%app_entry%}<footer hidden>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""

# Set explicitly, since a DASH_* variable or an installed package would switch them on.
_FEATURES_OFF: dict[str, Any] = {
    "enable_mcp": False,
    "shared_storage": None,
    "compress": False,
    "use_async": False,
    "websocket_callbacks": False,
}
_DEV_TOOLS = (
    "ui",
    "props_check",
    "serve_dev_bundles",
    "hot_reload",
    "silence_routes_logging",
    "prune_errors",
    "validate_callbacks",
)
# A little more than a request holds at once. At the default of 700, each is searched for garbage.
_GC_THRESHOLD = 5000
# Windows looks these up in its registry, where they are often wrong.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app() -> Dash:
    """Raises `InputError` if a setting is bad. Waits for the kernels, unless the server has
    begun to compile them beside it."""
    prefix = settings().url_prefix
    log_to_standard_output()
    share_one_heap()
    open_cache()
    if folder := settings().lessons:
        check_folder(folder, env_variable("lessons"))
    if not is_compiling():
        warm_up()
    for extension, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, extension)
    app = _dash_app(prefix)
    # Inline, since Chromium would fetch it again at each change of the address.
    icon = quote((_RESOURCE_ROOT / "assets" / "icon.svg").read_text("utf-8"))
    app.index_string = _INDEX_HTML.replace("ICON", f"data:image/svg+xml,{icon}")
    app.layout = shell.layout()
    shell.register_callbacks(app)
    attach_manual(app.server, _RESOURCE_ROOT)

    attach_security(app)
    install_callback_guard(app)
    refuse_until_compiled(app.server)
    attach_error_handlers(app.server)
    app.server.after_request(with_cookie)
    # A proxy may pass the prefix on or strip it.
    wsgi_app = app.server.wsgi_app
    app.server.wsgi_app = DispatcherMiddleware(wsgi_app, {prefix.rstrip("/"): wsgi_app})
    # What is loaded by now stays. Searching it for garbage would stall a request now and then.
    gc.freeze()
    gc.set_threshold(_GC_THRESHOLD)
    return app


def _dash_app(prefix: str) -> Dash:
    # For assets/connection.js.
    too_large = too_large_text()
    limit_tag = {"name": "request-limit", "content": max_request_bytes(), "data-refusal": too_large}
    app = Dash(
        "autotune_app",
        use_pages=True,
        pages_folder=str(_RESOURCE_ROOT / "pages"),
        assets_folder=str(_RESOURCE_ROOT / "assets"),
        routes_pathname_prefix="/",
        requests_pathname_prefix=prefix,
        title="Autotune Lab",
        update_title=None,
        meta_tags=[{name: str(value) for name, value in limit_tag.items()}],
        routing_callback_inputs=shell.ROUTING_INPUTS,
        suppress_callback_exceptions=True,
        include_pages_meta=False,
        health_endpoint="health",
        add_log_handler=False,
        **_FEATURES_OFF,
    )
    dev_tools_off = {f"dev_tools_{tool}": False for tool in _DEV_TOOLS}
    app.enable_dev_tools(debug=False, dev_tools_disable_version_check=True, **dev_tools_off)
    return app
