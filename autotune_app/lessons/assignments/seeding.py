"""From a student's ID and the course secret to the student's plant.

Students keep their plants from one release to the next, so nothing here may change. It uses
HMAC-SHA-256 and plain arithmetic, since a library's random numbers may change with its version.
"""

import hmac
import json
import unicodedata

from autotune_app.hosting.settings import settings
from autotune_app.lessons.assignments.spec import Assignment
from autotune_core import InputError

MAX_ID_LENGTH = 64
_MANTISSA_BITS = 53  # As many as a float holds.


def normalise_id(typed_id: str) -> str:
    """Without spaces or invisible marks, and in lower case."""
    visible = "".join(char for char in typed_id if unicodedata.category(char) != "Cf")
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold())
    student = "".join(folded.split())
    if len(student) > MAX_ID_LENGTH or not student.isprintable():
        raise InputError(f"must be at most {MAX_ID_LENGTH} letters, digits or signs", "id")
    return student


def derive_seed(*parts: object) -> int:
    secret = settings().course_secret.encode(errors="surrogateescape")
    digest = hmac.digest(secret, json.dumps(parts, sort_keys=True).encode(), "sha256")
    return int.from_bytes(digest[:8], "big") >> (64 - _MANTISSA_BITS)


def drawn_parameters(slug: str, assignment: Assignment, student: str) -> dict[str, float]:
    """The student's plant parameters, each uniform over its range and seeded by its name."""
    parameters = {}
    for name, (low, high) in assignment.draw.items():
        fraction = derive_seed("draw", slug, student, name) / 2**_MANTISSA_BITS
        parameters[name] = low + fraction * (high - low)
    return parameters


def fingerprint(slug: str, assignment: Assignment) -> str:
    """The same for all students. It changes with the secret, the ranges or the plant's formula."""
    plant_json = json.dumps([assignment.draw, assignment.scenario["plant"]])
    seed = derive_seed("fingerprint", slug, json.loads(plant_json, parse_int=float))
    return f"{seed % 16**8:08x}"
