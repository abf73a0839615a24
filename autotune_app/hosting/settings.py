"""What a host can set, each by an environment variable: AUTOTUNE_LAB_ and the name in capitals."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from functools import lru_cache
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from autotune_app.hosting.folders import writable_folder
from autotune_core import InputError
from autotune_core.basics import MAX_STEPS
from autotune_core.identification import MAX_BYTES

PREFIX = "AUTOTUNE_LAB_"


def _user_cache_folder() -> Path:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises if there is none)
    if sys.platform == "win32":
        base = os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local"
    elif sys.platform == "darwin":
        base = home / "Library" / "Caches"
    else:
        base = os.environ.get("XDG_CACHE_HOME") or home / ".cache"
    return Path(base, "autotune-lab")


def _path_prefix(text: str) -> str:
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
        raise ValueError("should be a path such as /lab/")
    return "/".join(["", *parts, ""])


def _redis_address(text: str) -> str:
    try:
        address = urlsplit(text)
        valid = address.scheme in ("redis", "rediss", "unix") and address.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("should be an address such as redis://localhost:6379/0")
    return text


Folder = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]


class Settings(BaseModel):
    """docs/hosting.md says what each is for."""

    model_config = ConfigDict(frozen=True)

    url_prefix: Annotated[str, AfterValidator(_path_prefix)] = "/"
    password: str = Field("", repr=False)
    published_at: str = ""
    no_password: bool = False
    workers: int = Field(2, ge=1, le=256)
    cache_dir: Folder = Field(default_factory=_user_cache_folder)
    cache_megabytes: int = Field(500, ge=1)
    redis_url: Annotated[str, AfterValidator(_redis_address)] = Field("", repr=False)
    max_steps: int = Field(100_000, ge=1, le=MAX_STEPS)
    max_request_seconds: float = Field(20, gt=0, le=3600)
    max_upload_bytes: int = Field(20 * 2**20, ge=1, le=MAX_BYTES)
    max_campaign_cases: int = Field(5_000, ge=1)
    max_campaigns: int = Field(2, ge=0)
    campaign_workers: int = Field(1, ge=1, le=256)
    lessons: Folder | None = None
    course_secret: str = Field("", repr=False)

    def is_exposed_at(self, host: str) -> bool:
        """Whether other machines would get in with no password, and nobody said that they may."""
        try:
            is_local = ip_address(host.strip("[]")).is_loopback
        except ValueError:
            is_local = host == "localhost"
        return not (is_local or self.password or self.no_password)

    @property
    def work_dir(self) -> Path:
        """A writable folder that all workers share, and no other account can read."""
        return writable_folder(self.cache_dir, "work")


_cached_settings = ContextVar[Settings | None]("read_settings", default=None)


def env_variable(name: str) -> str:
    return PREFIX + name.upper()


def settings() -> Settings:
    """An empty variable counts as not set."""
    if config := _cached_settings.get():
        return config
    names = [name for name in os.environ if name.upper().startswith(PREFIX)]
    return _parse_settings(tuple((name, os.environ[name]) for name in names))


@contextmanager
def settings_read_once() -> Iterator[None]:
    """Within the block the environment, which is slow to search, is not read again."""
    token = _cached_settings.set(settings())
    try:
        yield
    finally:
        _cached_settings.reset(token)


@lru_cache(maxsize=1)
def _parse_settings(variables: tuple[tuple[str, str], ...]) -> Settings:
    fields = {env_variable(name): name for name in Settings.model_fields}
    for name, _ in variables:
        if name not in fields:  # A misspelt password must not be ignored.
            matches = get_close_matches(name[len(PREFIX) :].lower(), fields.values(), 1)
            fix = f"did you mean {env_variable(matches[0])}?" if matches else "unset it"
            raise InputError(f"is not a setting; {fix}", name)
    try:
        config = Settings.model_validate({fields[name]: text for name, text in variables if text})
    except ValidationError as error:
        detail = error.errors()[0]
        message = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
        name = env_variable(str(detail["loc"][0]))
        raise InputError(message.partition(", unable")[0], name) from None
    # A container never sees a misspelt name, since Compose passes on only those that it lists.
    # A port with no host is published on every address.
    if config.published_at and config.is_exposed_at(config.published_at.rpartition(":")[0]):
        raise InputError(
            f"is not set, but the lab is published at {config.published_at}, for other machines; "
            f"set it, or set {env_variable('no_password')}=true to let everyone in",
            env_variable("password"),
        )
    return config
