"""Flask-Caching's backends, made to hold plain bytes, to stay within a size and never to raise."""

import contextlib
import logging
import math
import os
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Protocol

from flask_caching.backends import FileSystemCache, RedisCache, SimpleCache

from autotune_app.hosting.folders import writable_folder
from autotune_app.hosting.settings import env_variable
from autotune_core import InputError

_log = logging.getLogger(__name__)

_SWEEP_SECONDS = 600
_SWEEPS_PER_CAPACITY = 16
_CACHE_FILE_NAME = re.compile(r"[0-9a-f]{64}|.*\.__wz_cache")
_REDIS_TIMEOUT_SECONDS = 0.5
_REDIS_RETRY_SECONDS = 2.0
_REDIS_LOG_SECONDS = 60.0


class Store(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def set(self, key: str, value: bytes) -> bool | None:
        """True if it was stored."""


class _RawSerializer:
    """Takes the place of the default serializer, which pickles."""

    def dumps(self, value: bytes | None) -> bytes | None:
        return value

    loads = dumps

    def dump(self, value: bytes, file: IO[bytes]) -> None:
        file.write(value)

    def load(self, file: IO[bytes]) -> bytes:
        return file.read()


class _FileCache(FileSystemCache):
    serializer: Any = _RawSerializer()

    def _run_safely(self, fn: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """The base class would retry for ten seconds whenever permission is denied."""
        return fn(*args, **kwargs)


class _Redis(RedisCache):
    serializer: Any = _RawSerializer()


class MemoryStore(SimpleCache):
    """One worker's own. Its threshold counts bytes, and the newest entry comes on top of it."""

    serializer: Any = _RawSerializer()

    def _over_threshold(self) -> bool:
        return sum(len(value) for _, value in self._cache.values()) > self._threshold


class FolderStore:
    """Shared by the workers of one machine. Past `capacity` bytes, the oldest entries go."""

    def __init__(self, parent: Path, name: str, capacity: int, lifetime: int) -> None:
        self._parent, self._name, self._capacity, self._lifetime = parent, name, capacity, lifetime
        self._unswept_bytes, self._next_sweep = 0, 0.0
        self._files: _FileCache | None = None

    def get(self, key: str) -> bytes | None:
        with contextlib.suppress(OSError, InputError):
            data: bytes | None = (self._files or self._open(self._folder())).get(key)
            return data
        return None

    def set(self, key: str, value: bytes) -> bool:
        with contextlib.suppress(OSError, InputError):
            folder = self._folder()
            self._unswept_bytes += len(value)
            sweep_due = time.monotonic() > self._next_sweep
            if sweep_due or self._unswept_bytes > self._capacity / _SWEEPS_PER_CAPACITY:
                self._sweep(folder, self._capacity - len(value))
            return self._open(folder).set(key, value)
        return False

    def _folder(self) -> Path:
        """Looked for at each write, since people clear caches under a running server."""
        return writable_folder(self._parent, self._name)

    def _open(self, folder: Path) -> _FileCache:
        # The backend's own threshold counts files, in a counter that workers would race for.
        self._files = _FileCache(str(folder), threshold=0, default_timeout=self._lifetime)
        return self._files

    def _sweep(self, folder: Path, capacity: int) -> None:
        self._unswept_bytes, self._next_sweep = 0, time.monotonic() + _SWEEP_SECONDS
        files = []
        for file in os.scandir(folder):
            with contextlib.suppress(OSError):  # Another worker may be sweeping too.
                if _CACHE_FILE_NAME.fullmatch(file.name):
                    files.append((file.stat().st_mtime, file.stat().st_size, file.path))
        expiry_time = time.time() - self._lifetime
        for written_at, size, path in sorted(files, reverse=True):
            capacity -= size
            if capacity < 0 or written_at < expiry_time:
                with contextlib.suppress(OSError):
                    Path(path).unlink()


class RedisStore:
    """After a failure no request waits for Redis again, until a background probe succeeds."""

    def __init__(self, url: str, lifetime: int) -> None:
        import redis
        from redis.backoff import NoBackoff
        from redis.retry import Retry

        try:
            client = redis.Redis.from_url(
                url,
                protocol=2,
                retry=Retry(NoBackoff(), 0),
                socket_timeout=_REDIS_TIMEOUT_SECONDS,
                socket_connect_timeout=_REDIS_TIMEOUT_SECONDS,
            )
        except ValueError:
            raise InputError("has an option that is not valid", env_variable("redis_url")) from None
        self._backend = _Redis(client, default_timeout=lifetime, key_prefix="autotune-lab:")
        self._response_error = redis.ResponseError
        self._outage_lock = threading.Lock()
        self._next_log_time = -math.inf

    def get(self, key: str) -> bytes | None:
        data = self._attempt(lambda: self._backend.get(key))
        return data if isinstance(data, bytes) else None

    def set(self, key: str, value: bytes) -> bool:
        def write() -> object:
            try:
                return self._backend.set(key, value)
            except self._response_error as refusal:
                self._log_refused_write(refusal)
                raise

        return bool(self._attempt(write))

    def _log_refused_write(self, refusal: Exception) -> None:
        """Once a minute at most, since a full Redis refuses every request's result."""
        if time.monotonic() >= self._next_log_time:
            self._next_log_time = time.monotonic() + _REDIS_LOG_SECONDS
            # Of its message only the code, such as MISCONF: the rest may quote the entry.
            code = re.match("[A-Z]{3,20} ", str(refusal))
            cause = code[0].strip() if code else type(refusal).__name__
            _log.warning("Redis refuses to store (%s); using the folder", cause)

    def _attempt(self, command: Callable[[], object]) -> object:
        if self._outage_lock.locked():
            return None
        try:
            return command()
        except self._response_error:  # It is there, but full, or the entry is of another type.
            return None
        except Exception as error:  # Whatever is wrong with a cache, it may cost only speed.
            if self._outage_lock.acquire(blocking=False):
                _log.warning("Redis does not answer (%s); using the folder", type(error).__name__)
                threading.Thread(target=self._await_recovery, daemon=True).start()
            return None

    def _await_recovery(self) -> None:
        while True:
            time.sleep(_REDIS_RETRY_SECONDS)
            with contextlib.suppress(Exception):
                self._backend.get("probe")
                break
        self._outage_lock.release()
        _log.info("Redis answers again")
