"""`autotune-lab serve`."""

import argparse
import contextlib
import errno
import os
import signal
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from autotune_app.commands import rigs
from autotune_core import InputError

if TYPE_CHECKING:
    from autotune_app.rig.client import RigClient

_MAX_CONNECTIONS = 400  # A browser holds six open, and select() on Windows watches 512 at most.
_LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
    parser.add_argument("--port", type=int, default=8050, help="8050, or 0 for any free one")
    parser.add_argument("--lessons", type=Path, metavar="DIR", help="serve your own lessons too")
    rigs.add_arguments(parser, required=False)


def main(arguments: argparse.Namespace) -> int:
    from autotune_app.hosting.folders import check_folder
    from autotune_app.hosting.settings import env_variable, settings

    if arguments.lessons:
        check_folder(arguments.lessons, "--lessons")
        os.environ[env_variable("lessons")] = str(arguments.lessons)
    prefix = settings().url_prefix
    # Before the slow part, so that a busy port is reported at once.
    with _listen(arguments.host, arguments.port) as listener, _rig_client(arguments) as client:
        if settings().is_exposed_at(listener.getsockname()[0]):
            warning = f"Other machines get in with no password. Set {env_variable('password')}."
            print(warning, file=sys.stderr)
        from autotune_app.hosting.first_start import load_kernels_in_background, start_compiling

        start_compiling()  # It goes on while the rest is imported.
        from waitress.server import create_server

        from autotune_app.factory import create_app
        from autotune_app.hosting.error_responses import max_request_bytes
        from autotune_app.hosting.overload import THREADS
        from autotune_app.rig.routes import attach_rig
        from autotune_app.tune.precompute import precompute_presets_when_idle

        app = create_app().server
        if client:
            attach_rig(app, client)
        server = create_server(
            app,
            sockets=[listener],
            threads=THREADS,
            connection_limit=_MAX_CONNECTIONS,
            channel_request_lookahead=1,  # So that it sees a browser hang up.
            asyncore_use_poll=True,
            # The app reads X-Forwarded-Proto alone, and only to mark its cookie as secure.
            clear_untrusted_proxy_headers=False,
            # It spools a body before the app sees it. Below this, the app reports the error.
            max_request_body_size=2 * max_request_bytes(),
        )
        print(f"Autotune Lab is at {_base_url(listener)}{prefix} (Ctrl-C stops it)", flush=True)
        if client:
            page = f"{_base_url(listener)}{prefix}rig"
            print(f"Operate the rig at {page}#operator={client.operator_key}")
            print(f"Others watch it at {page}", flush=True)
        load_kernels_in_background()
        precompute_presets_when_idle()
        server.run()
    return 0


@contextlib.contextmanager
def _rig_client(arguments: argparse.Namespace) -> Iterator["RigClient | None"]:
    if not arguments.rig:
        if arguments.record:
            raise InputError("is for a rig's samples; give --rig too", "--record")
        yield None
        return
    from autotune_app.hosting.first_start import load_kernels
    from autotune_app.rig.client import open_rig_client

    rig, record_path = rigs.load(arguments.rig), rigs.record_path(arguments)
    load_kernels()
    with open_rig_client(rig, record_path) as client:

        def stop_rig_and_exit(*_: object) -> None:
            """Stop the rig first, since the server takes seconds to finish its requests."""
            client.end()
            raise KeyboardInterrupt

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop_rig_and_exit)
        yield client


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError("must be from 0 to 65535", "--port")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except PermissionError:
        message = f"this account may not use port {port}; choose another"
        raise InputError(message, "--port") from None
    except (OSError, TypeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise InputError(f"port {port} is in use; choose another", "--port") from None
        raise InputError(f"“{host}” is not an address of this machine", "--host") from None


def _base_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = _LOOPBACK_OF_WILDCARD.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
