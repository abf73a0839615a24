"""What every part of a stored format shares: strict numbers, and errors that name the fix."""

import difflib
import json
import tomllib
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from autotune_core.basics.errors import InputError
from autotune_core.basics.limits import MAX_JSON_BYTES

_MAX_NUMBER = 1e40

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-_MAX_NUMBER, le=_MAX_NUMBER)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=_MAX_NUMBER)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=_MAX_NUMBER)]

_MESSAGE_BY_ERROR_TYPE = {
    "missing": "is missing; add it",
    "float_type": "must be a number, written without quotes and with a decimal point",
    "string_type": "must be text, in quotes",
    "int_type": "must be a whole number",
    "model_type": "must be an object of keys and values, in braces",
    "tuple_type": "must be a list, in square brackets",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_long": "may hold {max_length:,} items at most; remove some",
}


class Spec(BaseModel):
    """A frozen model that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known_keys = cls.model_fields
        for key in data if isinstance(data, dict) else ():
            if key not in known_keys:
                raise InputError(f"is not a key here; {suggest(key, known_keys)}", key)
        return data

    @classmethod
    def from_data(cls, data: object) -> Self:
        """Validate, raising one `InputError` that names the first field at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise _first_problem(error) from None

    def with_changes(self, **changes: object) -> Self:
        """A copy with these values, which are not checked."""
        return self.model_copy(update=changes)

    def with_fallbacks(self, **defaults: object) -> Self:
        """A copy in which each of these fields that was left out has its default."""
        missing = {key: value for key, value in defaults.items() if getattr(self, key) is None}
        return self.model_copy(update=missing) if missing else self


def closest_spelling(word: object, choices: Iterable[str]) -> str | None:
    """The choice of which this may be a misspelling."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(str(word)[:60].lower(), by_lower_case, n=1, cutoff=0.75)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The fix for a name that is not among the choices."""
    choices = list(dict.fromkeys(choices))
    match = closest_spelling(word, choices)
    return f"did you mean {match}?" if match else "use one of " + ", ".join(choices)


def check_version(data: object, supported: int) -> None:
    version = data.get("version", supported) if isinstance(data, dict) else supported
    if type(version) not in (int, float) or version != supported:
        is_newer = isinstance(version, int) and version > supported
        fix = "upgrade Autotune Lab" if is_newer else "write that number, without quotes"
        raise InputError(f"this release reads version {supported}; {fix}", "version")


def parse_json(data: bytes) -> object:
    """JSON as editors save it: in UTF-8, 16 or 32, with or without a byte-order mark."""
    _check_size(data)
    if not data.strip():
        raise InputError("is empty; it should hold a JSON object")
    try:
        return json.loads(data, object_pairs_hook=_dict_of_unique_keys)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}); look "
            "there for a stray comma, a comment, a code fence, a decimal comma or curly quotes"
        ) from None
    except UnicodeDecodeError:
        raise InputError("is not Unicode text; save it as UTF-8") from None
    except (RecursionError, ValueError):
        raise InputError("nests too deeply or holds too long a number; simplify it") from None


def parse_toml(data: bytes) -> dict[str, Any]:
    _check_size(data)
    try:
        return tomllib.loads(data.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("is not UTF-8 text; save it as that") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None


def _check_size(data: bytes) -> None:
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"is larger than {MAX_JSON_BYTES:,} bytes; is it the right file?")


def _dict_of_unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members: dict[str, object] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"has the key “{key[:60]}” twice; keep one")
        members[key] = value
    return members


def _first_problem(error: ValidationError) -> InputError:
    problem = error.errors()[0]
    # Pydantic puts the tag of a union's member in the path; our tags are in angle brackets.
    path = [str(part) for part in problem["loc"] if not str(part).startswith("<")]
    context = problem.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, InputError):
        message = cause.message
        path += [str(cause.field)[:60]] if cause.field else []
    elif problem["type"] in _MESSAGE_BY_ERROR_TYPE:
        message = _MESSAGE_BY_ERROR_TYPE[problem["type"]].format(**context)
    else:
        message = problem["msg"].replace("Input should", "must").replace("String should", "must")
    return InputError(message, ".".join(path) or "the file")
