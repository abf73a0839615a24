"""What the real-time loop needs of a link."""

from abc import abstractmethod
from importlib.util import find_spec
from typing import ClassVar, Protocol

from autotune_core.basics.errors import InputError
from autotune_core.basics.schema import Spec


class LinkError(Exception):
    """A failure of the link. Its text gives the cause, and `code` is a `Message` code."""

    def __init__(self, code: str, cause: str) -> None:
        super().__init__(cause)
        self.code = code


class LinkGlitch(LinkError):
    """One exchange failed, and the next may not."""


class Link(Protocol):
    """Each method returns within seconds, and raises only `LinkError`. `close` never raises."""

    def open(self) -> None: ...

    def read(self) -> float: ...

    def write(self, control: float) -> None: ...

    def make_safe(self) -> None:
        """Writes the safe control, and returns only if the far end confirms it."""

    def close(self) -> None: ...


class LinkSpec(Spec):
    library: ClassVar[str]
    extra: ClassVar[str]
    """The pip extra of this package that installs `library`."""
    is_simulated: ClassVar[bool] = False
    """Whether the plant's time passes only as samples are taken."""
    has_watchdog: ClassVar[bool] = False

    kind: str

    @abstractmethod
    def build(self, sample_time: float, safe_control: float) -> Link: ...

    def check_rig(self, sample_time: float, limits: tuple[float, float], safe: float) -> None:
        """Raises an `InputError` for what this link cannot do."""

    def check_installed(self) -> None:
        if not find_spec(self.library):
            raise InputError(
                f"a {self.kind} link needs a library that is not installed; install it with: "
                f'pip install "autotune-lab[{self.extra}]", or in a checkout: '
                f'pip install ".[{self.extra}]"'
            )
