"""Aborts, warnings and notes: sentences for people, with the data that code needs."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import GetCoreSchemaHandler, PlainSerializer, PlainValidator

Severity = Literal["note", "warning", "error"]


@dataclass(frozen=True)
class Fix:
    """One thing that the user can do about a message."""

    template: str
    """A whole sentence. `{}` stands for the setting or its new value, which a page names in the
    words of its own form."""
    field: str = ""
    """The dotted path of the setting to change. Empty for an action on the plant itself."""
    value: str | bool | None = None
    """What to set it to, where one value is meant."""

    def sentence(self, name: str) -> str:
        return self.template.replace("{}", name)

    @property
    def text(self) -> str:
        key = self.field.rpartition(".")[2]
        return self.sentence(f"the {self.value} {key}" if isinstance(self.value, str) else key)


class Message(str):
    """The cause and then each fix, as one string. Code reads the attributes, never the text."""

    code: str
    """Names the kind of message, whatever its numbers and wording: `out-of-reach`."""
    cause: str
    fixes: tuple[Fix, ...]
    severity: Severity
    field: str
    """The setting that it is about: by default, the first that a fix changes."""

    def __new__(
        cls, code: str, cause: str, *fixes: Fix, severity: Severity = "warning", field: str = ""
    ) -> Self:
        message = super().__new__(cls, " ".join([cause, *(fix.text for fix in fixes)]))
        message.code, message.cause, message.fixes, message.severity = code, cause, fixes, severity
        message.field = field or next((fix.field for fix in fixes if fix.field), "")
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.code, self.cause, *self.fixes)

    def with_changes(self, **changes: Any) -> "Message":
        """A copy with another `code`, `cause`, `fixes`, `severity` or `field`."""
        return _from_parts(vars(self) | changes)

    def with_prefix(self, prefix: str) -> "Message":
        """The same message, after words that say what it is about."""
        return self.with_changes(cause=f"{prefix} {self.cause}")

    def in_section(self, section: str, keys: Collection[str]) -> "Message":
        """A copy in which each field that starts with one of `keys` is prefixed by `section`."""

        def path(field: str) -> str:
            return f"{section}.{field}" if field.partition(".")[0] in keys else field

        fixes = tuple(replace(fix, field=path(fix.field)) for fix in self.fixes)
        return self.with_changes(fixes=fixes, field=path(self.field))

    def to_dict(self) -> dict[str, Any]:
        fixes = [
            {"text": fix.text, "field": fix.field or None, "value": fix.value} for fix in self.fixes
        ]
        return {
            "code": self.code,
            "severity": self.severity,
            "field": self.field or None,
            "text": str(self),
            "fixes": fixes,
        }

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> Any:
        """Serialise with the attributes, so that they survive in a cached result."""
        return handler.generate_schema(
            Annotated[Any, PlainValidator(_from_json), PlainSerializer(_to_json)]
        )


def note(code: str, cause: str, *fixes: Fix, field: str = "") -> Message:
    """Worth knowing, and no fault."""
    return Message(code, cause, *fixes, severity="note", field=field)


def warning(code: str, cause: str, *fixes: Fix, field: str = "") -> Message:
    """The result stands, but should be used with care."""
    return Message(code, cause, *fixes, severity="warning", field=field)


def error(code: str, cause: str, *fixes: Fix, field: str = "") -> Message:
    """There is no result, or it must not be used."""
    return Message(code, cause, *fixes, severity="error", field=field)


def as_message(text: str, code: str, severity: Severity = "warning") -> Message:
    """Plain text, as a user's own code gives it, gets this code. A message keeps its own."""
    return text if isinstance(text, Message) else Message(code, str(text), severity=severity)


def severity_rank(message: Message) -> int:
    """A key that sorts the most severe first."""
    return -get_args(Severity).index(message.severity)


def _from_parts(parts: Mapping[str, Any]) -> Message:
    code, cause, fixes = parts["code"], parts["cause"], parts["fixes"]
    return Message(code, cause, *fixes, severity=parts["severity"], field=parts["field"])


def _to_json(message: Message) -> dict[str, Any]:
    return {**vars(message), "fixes": [asdict(fix) for fix in message.fixes]}


def _from_json(data: Message | dict[str, Any]) -> Message:
    if isinstance(data, Message):
        return data
    return _from_parts(data | {"fixes": [Fix(**fix) for fix in data["fixes"]]})
