"""Keeps results, so that a setting seen before costs nothing, and uploads between requests.

Each entry is bytes behind a checksum. One that is missing or damaged is simply not there.
"""

import contextlib
import hashlib
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy
import scipy
from pydantic import ConfigDict, ValidationError, create_model

import autotune_core
from autotune_app.hosting.settings import Settings, settings
from autotune_app.hosting.single_flight import computation_lock
from autotune_app.hosting.stores import FolderStore, MemoryStore, RedisStore, Store
from autotune_core.basics import check_deadline

Value = TypeVar("Value")

LIFETIME_SECONDS = 24 * 3600
_MEMORY_BYTES = 32 * 2**20
_HEADER = struct.Struct("<Id")  # The checksum, and when it was written.


def _code_hash() -> str:
    """Changes with the code and its data, since a checkout changes without a new version number."""
    versions = (autotune_core.__version__, numpy.__version__, scipy.__version__)
    digest = hashlib.sha256(" ".join(versions).encode())
    app_folder = Path(__file__).parents[1]
    for folder in (Path(autotune_core.__file__).parent, app_folder, app_folder.with_name("pages")):
        for path in sorted(folder.rglob("[!.]*.*")):
            if path.parent.name != "__pycache__" and path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()


# Taken now, while the files are still those that this process runs.
_CODE_HASH = _code_hash()


class _Entry(NamedTuple):
    written_at: float
    data: bytes


class _Layers(NamedTuple):
    shared: list[Store]
    fallback: Store

    def entries(self, name: str) -> Iterator[_Entry]:
        for store in (*self.shared, self.fallback):
            if entry := _verified_entry(name, store.get(name)):
                yield entry


class _Stores(NamedTuple):
    """Separate, so that many results do not displace an upload."""

    results: _Layers
    uploads: _Layers


@lru_cache(maxsize=1)
def _stores(config: Settings) -> _Stores:
    url = config.redis_url
    redis: list[Store] = [RedisStore(url, LIFETIME_SECONDS)] if url else []

    def layers(folder_name: str) -> _Layers:
        capacity = config.cache_megabytes * 2**20 // len(_Stores._fields)
        folder = FolderStore(config.cache_dir, folder_name, capacity, LIFETIME_SECONDS)
        memory = MemoryStore(min(capacity, _MEMORY_BYTES), LIFETIME_SECONDS)
        return _Layers([*redis, folder], memory)

    return _Stores(*map(layers, _Stores._fields))


def open_cache() -> None:
    """Raises `InputError` now, and not at the first request, if the Redis address is bad."""
    _stores(settings())


@cache
def _wrapper_model(kind: Any) -> Any:
    # A controller without an integral has an infinite Ti.
    config = ConfigDict(ser_json_inf_nan="constants")
    return create_model("Holder", __config__=config, value=(kind, ...))


def cached(kind: Any, key: str, compute: Callable[[], Value]) -> Value:
    """What `compute` gives, which must depend on `key` alone. It is kept as JSON of type `kind`."""
    model = _wrapper_model(kind)

    def encode(value: Value) -> bytes:
        return bytes(model(value=value).model_dump_json().encode())

    def decode(data: bytes) -> Value:
        return cast(Value, model.model_validate_json(data).value)

    return _cached(_key_hash(str(kind), key), compute, encode, decode)


def cached_bytes(key: str, compute: Callable[[], bytes]) -> bytes:
    return _cached(_key_hash("bytes", key), compute, bytes, bytes)


def _cached(
    name: str,
    compute: Callable[[], Value],
    encode: Callable[[Value], bytes],
    decode: Callable[[bytes], Value],
) -> Value:
    layers = _stores(settings()).results
    with computation_lock(name):
        for entry in layers.entries(name):
            with contextlib.suppress(ValidationError):
                return decode(entry.data)
        check_deadline()
        value = compute()
        payload = _with_checksum(name, encode(value))
        if not any(store.set(name, payload) for store in layers.shared):
            layers.fallback.set(name, payload)
        return value


def store_upload(key: str, data: bytes) -> None:
    """Hold `data` for a day, for every worker. Put `visitor_id()` in a private thing's key."""
    layers, name = _stores(settings()).uploads, _key_hash("kept", key)
    payload = _with_checksum(name, data)
    # It cannot be computed again, so it goes into every store.
    successes = [store.set(name, payload) for store in layers.shared]
    if not any(successes):
        layers.fallback.set(name, payload)


def fetch_upload(key: str) -> bytes | None:
    """What `store_upload` was last given, or None if it has been evicted."""
    # A store that was unreachable for a while may hold an older value.
    newest = max(_stores(settings()).uploads.entries(_key_hash("kept", key)), default=None)
    return newest.data if newest else None


def _key_hash(kind: str, key: str) -> str:
    return hashlib.sha256(f"{_CODE_HASH} {kind} {key}".encode(errors="surrogatepass")).hexdigest()


def _checksum(name: str, entry: _Entry) -> int:
    return zlib.crc32(entry.data, zlib.crc32(f"{name} {entry.written_at}".encode()))


def _with_checksum(name: str, data: bytes) -> bytes:
    entry = _Entry(time.time(), data)
    return _HEADER.pack(_checksum(name, entry), entry.written_at) + data


def _verified_entry(name: str, raw_bytes: bytes | None) -> _Entry | None:
    if raw_bytes is None or len(raw_bytes) < _HEADER.size:
        return None
    checksum, written_at = _HEADER.unpack_from(raw_bytes)
    entry = _Entry(written_at, raw_bytes[_HEADER.size :])
    return entry if checksum == _checksum(name, entry) else None
