"""What the titles of columns say about them."""

import re
import unicodedata
from enum import IntEnum, auto
from typing import NamedTuple

TIME_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_UNIT_WORDS = {
    "ns": "ns nanos nanosecond nanoseconds",
    "us": "us μs usec micros microsecond microseconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds millitm",
    "s": "s sec secs second seconds seg segundos sek sekunden secondes secondi с сек",
    "min": "min mins minute minutes minuten minutos minuti мин",
    "h": "h hr hrs hour hours std stunden horas heures",
    "d": "d day days",
}
_TIME_UNIT_OF = {word: unit for unit, text in _TIME_UNIT_WORDS.items() for word in text.split()}
_SUFFIX_UNITS = {"degc": "°C", "degf": "°F", "pct": "%", "percent": "%", "v": "V"} | {
    unit: unit for unit in ("rpm", "bar", "psi", "mm", "cm", "deg", "rad")
}
_UNIT_SPELLINGS = _SUFFIX_UNITS | {
    **dict.fromkeys(["c", "°c", "ºc", "℃", "deg c", "celsius"], "°C"),
    **dict.fromkeys(["f", "°f", "ºf", "℉", "deg f"], "°F"),
    **{"per cent": "%", "volt": "V", "volts": "V", "kelvin": "K"},
}
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%1]|[°º].?|deg ?\w*|[mk]?(?:[vawg]|pa|m|bar)|[cfk]|cm|volts?|amps?|psi[ag]?|"
    r"rpm|hz|gpm|pct|percent|celsius|kelvin|sequence|[\w³]{1,4}/\w{1,4}|[hms:.]{5,}",
    re.IGNORECASE,
)


class Role(IntEnum):
    """What a title suggests. ACTUATOR ("valve") and MEASURED ("level") are weaker evidence than
    INPUT and OUTPUT."""

    TIME = auto()
    COUNTER = auto()
    SETPOINT = auto()
    INPUT = auto()
    OUTPUT = auto()
    # The controller's output is the plant's input, and "CV" is used for both.
    INPUT_OR_OUTPUT = auto()
    ACTUATOR = auto()
    MEASURED = auto()
    UNRELATED = auto()
    UNKNOWN = auto()
    # Stated by the reader, for a column of words such as AUTO and MAN.
    MODE = auto()


class StatedRole(NamedTuple):
    """A column's role, and what pairs it with the other columns of its control loop."""

    role: Role
    loop_id: str = ""
    channel: str = ""
    """The heater or axis, where the file tells which."""


_TEMPERATURE_WORDS = "temp temperature temperatur temperatura температура"
# The first line with a word of the title wins: "heater temp" is measured, "temp SP" is not.
_ROLE_WORDS = [
    (Role.TIME, "time timestamp datetime date elapsed epoch zeit tiempo temps tempo tijd tid czas"),
    (Role.TIME, "cas aika zaman uhrzeit zeitstempel hora время 时间 時間"),
    (Role.UNRELATED, "error err mode status quality alarm limit lim"),
    (Role.SETPOINT, "sp sv setpoint set setp tsp ref reference target soll sollwert consigne"),
    (Role.SETPOINT, "referencia consigna desired goal"),
    (Role.UNRELATED, "kp ki kd integral derivative proportional"),
    (Role.INPUT, "op"),
    (Role.OUTPUT, "pv y measured measurement meas process response feedback ist istwert"),
    (Role.OUTPUT, "regelgrosse respuesta resposta mesure"),
    (Role.INPUT, "u co input control controller pwm duty cmd command manipulated vin entrada"),
    (Role.INPUT, "eingang entree ingresso stellgrosse stellgrad stellwert commande escalon вход"),
    (Role.INPUT, "dac excitation stimulus"),
    (Role.UNRELATED, "ambient amb outside outdoor humidity humidty battery umgebung ambiente"),
    (Role.INPUT_OR_OUTPUT, "cv mv"),
    (Role.MEASURED, _TEMPERATURE_WORDS),
    (Role.MEASURED, "level flow pressure speed rpm sensor adc velocity angle height"),
    (Role.MEASURED, "nivel niveau druck drehzahl velocidad"),
    (Role.INPUT_OR_OUTPUT, "output out vout salida saida ausgang sortie uscita выход"),
    (Role.ACTUATOR, "heater heat heating q h valve power pump fan voltage volts throttle step"),
    (Role.ACTUATOR, "relay ssr heizung ventil leistung valvula potencia vanne degrau"),
    (Role.ACTUATOR, "actuator burner compressor cooler damper drive hvac ao"),
    (Role.COUNTER, "index idx unnamed sample samples row n k i no nr id count record scan seq"),
]
_ROLES = [(role, frozenset(text.split())) for role, text in _ROLE_WORDS]
_ACTUATOR_WORDS = {word for role, keywords in _ROLES if role is Role.ACTUATOR for word in keywords}
# The standard names of a loop's signals. Any other word of a title only suggests a role.
_STANDARD_NAMES = {
    Role.SETPOINT: re.compile(r"\b(?:sp|sv)\b"),
    Role.INPUT: re.compile(r"\b(?:op|co|controller output|manipulated va\w+)\b"),
    Role.OUTPUT: re.compile(r"\b(?:pv|(?:process|measured) va(?:lue|riable))\b"),
    Role.INPUT_OR_OUTPUT: re.compile(r"\b(?:mv|cv)\b"),
}
# Here CO is not the controller's output.
_GAS_PATTERN = re.compile(r"co[2₂]|co[\W_]*ppm", re.IGNORECASE)
# Beside these, "y" names a direction.
_AXIS_WORDS = frozenset(["acc", "accel", "acceleration", "gyro", "mag", "axis", "vibration"])
# A drive's command may be its voltage (an input) or its speed (a set point).
_COMMAND_WORDS = frozenset(["cmd", "command", "commanded", "demand", "request", "requested"])
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words(title: str) -> list[str]:
    """The words of a title in lower case, without accents or digits."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return re.findall(r"[^\W\d_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _words_without_unit(title: str) -> list[str]:
    """The words without the unit (mV is not MV), and with "temp" for a temperature's "T"."""
    stem = _BRACKETED.sub(" ", title).strip()
    tokens = words(re.sub(r"(?<=[_ ])mV$", "", stem))
    if tokens[:1] == ["t"] and not (stem == "t" or time_unit_of(title)):
        return ["temp", *tokens[1:]]
    return tokens


def role_of(title: str) -> Role:
    stem, tokens = _BRACKETED.sub(" ", title).strip(), _words_without_unit(title)
    if stem in ("P", "I", "D", "e"):
        return Role.UNRELATED
    if (
        tokens in (["t"], ["x", "value"], ["x", "axis"])
        or (len(stem) > 1 and len(tokens) == 1 and tokens[0] in _TIME_UNIT_OF and stem.isalpha())
        or (tokens[:1] == ["t"] and time_unit_of(title))
    ):
        return Role.TIME
    if len(tokens) > 1 and not _AXIS_WORDS.isdisjoint(tokens):
        tokens = [word for word in tokens if word != "y"]
    matches = (role for role, keywords in _ROLES if not keywords.isdisjoint(tokens))
    role = next(matches, Role.UNKNOWN)
    # The last word is the noun: a "flow valve" is a valve.
    if role is Role.MEASURED and tokens[-1] in _ACTUATOR_WORDS and not is_temperature(title):
        return Role.ACTUATOR
    if role is Role.UNKNOWN and time_unit_of(title) and stem != title:
        return Role.TIME
    return role


def is_standard_name(title: str) -> bool:
    """Whether a title such as "PV", "TIC-3_OP" or "MV (%)" leaves no choice of role."""
    pattern = _STANDARD_NAMES.get(role_of(title))
    return bool(
        pattern and pattern.search(" ".join(_words_without_unit(_GAS_PATTERN.sub(" ", title))))
    )


def is_temperature(title: str) -> bool:
    return not set(_TEMPERATURE_WORDS.split()).isdisjoint(_words_without_unit(title))


def mentions_actuator(title: str) -> bool:
    """True also of "flow valve", "heat level" and "pump status", but not of "heater temp"."""
    return not (_ACTUATOR_WORDS.isdisjoint(_words_without_unit(title)) or is_temperature(title))


def is_command(title: str) -> bool:
    return not _COMMAND_WORDS.isdisjoint(words(title))


def unit_of(title: str) -> str:
    """The unit that a title such as "Level (cm)", "temp_degC" or "Output_pct" ends in."""
    bracketed = re.search(r"[(\[]([^()\[\]]{1,8})[)\]]$", title)
    if match := bracketed or re.search(r"(%|[°º][CF])$", title):
        return _UNIT_SPELLINGS.get(match[1].lower(), match[1])
    stem, _, suffix = title.lower().rpartition("_")
    # A lone C or F is a unit only after a temperature.
    return (_UNIT_SPELLINGS if "temp" in stem else _SUFFIX_UNITS).get(suffix, "") if stem else ""


def time_unit_of(title: str) -> str | None:
    """The key of `TIME_UNITS` that a title such as "Time (ms)" or "t_min" gives."""
    if clock := re.search(r"\b(hh?:mm|mm?:ss)\b(?!:)", title, re.IGNORECASE):
        return "min" if clock[1][0] in "hH" else "s"
    if bracketed := _BRACKETED.findall(title):
        tokens = [] if re.search(r"[/\d]", bracketed[-1]) else words(bracketed[-1])
    else:
        tokens = words(title) if len(title) > 2 or title.lower() == "ms" else []
    return next((_TIME_UNIT_OF[word] for word in tokens[::-1] if word in _TIME_UNIT_OF), None)


def is_unit(cell: str) -> bool:
    return cell.casefold() in _TIME_UNIT_OF or bool(_OTHER_UNIT.fullmatch(cell))


def with_unit(title: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    return title if unit in ("", "-") or f"({unit})" in title else f"{title} ({unit})".lstrip()


def loop_number_of(title: str) -> str:
    """The digits that pair "Q1" with "T1", or "TT101.PV" with "TIC101.OP"."""
    return "".join(re.findall(r"\d+", _BRACKETED.sub("", title)))


def tag_of(title: str) -> str:
    """What is left of "FIC101.PV" or "Level OP (%)" without the signal's standard name."""
    rest = " ".join(_words_without_unit(title))
    for pattern in _STANDARD_NAMES.values():
        rest = pattern.sub("", rest)
    return "".join(rest.split()) + loop_number_of(title)
