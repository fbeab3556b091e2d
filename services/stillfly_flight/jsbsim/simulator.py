"""Load generated files into a fresh JSBSim, with its messages kept off standard output."""

import re
import tempfile
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import jsbsim

from stillfly.errors import InputError
from stillfly_flight.spec.properties import PROPERTY

SCRIPT = "flight.xml"

# JSBSim's numbers for its integrators.
FROZEN = 0
ADAMS_BASHFORTH_2 = 3
INTEGRATORS = tuple(
    f"simulation/integrator/{quantity}/{motion}"
    for quantity in ("rate", "position")
    for motion in ("rotational", "translational")
)


class _Log(jsbsim.FGLogger):
    def __init__(self) -> None:
        super().__init__()
        self.keep = False
        self.errors: list[str] = []

    def set_level(self, level: jsbsim.LogLevel) -> None:
        self.keep = level in (jsbsim.LogLevel.ERROR, jsbsim.LogLevel.FATAL)

    def message(self, message: str) -> None:
        if self.keep and len(self.errors) < 40:
            self.errors.append(message)


_LOG = _Log()

# The latest simulators and their files' text, kept until we know that they can be destroyed.
_RECENT: deque[tuple[jsbsim.FGFDMExec, str]] = deque(maxlen=3)
_REFERENCE = re.compile(r"<(?:property|p|independentVar|input)(?: [^>]*)?>\s*-?([^<\s]+)\s*<")


def aircraft_path(name: str) -> str:
    return f"aircraft/{name}/{name}.xml"


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Report what JSBSim throws as a fault of the aircraft's file."""
    _LOG.errors.clear()
    try:
        yield
    except RuntimeError as error:
        if not isinstance(error, jsbsim.BaseError) and type(error) is not RuntimeError:
            raise
        define_missing()
        logged = " ".join("".join(_LOG.errors).split())
        thrown = " ".join(str(error).split())
        cause = logged if thrown in logged else f"{logged} {thrown}".strip()
        # JSBSim counts the lines of the merged text, which the user has never seen.
        lines = _RECENT[-1][1].splitlines() if _RECENT else []
        if (at := re.search(r"in line (\d+)", cause)) and 0 < int(at[1]) <= len(lines):
            cause = cause.replace(at[0], f"in '{' '.join(lines[int(at[1]) - 1].split())[:150]}'")
        raise InputError(f"JSBSim cannot run {source}: {cause[:500]}", ("aircraft",)) from None
    finally:
        _RECENT.clear()


def define_missing() -> None:
    """JSBSim reads each function as it is destroyed, and aborts on a property that is missing."""
    for fdm, text in _RECENT:
        tree = fdm.get_property_manager()
        # It also aborts if it is asked for a name that no property can have.
        for name in filter(PROPERTY.fullmatch, set(_REFERENCE.findall(text))):
            with suppress(RuntimeError):
                tree.get_node(name, True)


def node(fdm: jsbsim.FGFDMExec, name: str) -> jsbsim.FGPropertyNode:
    """For a property that is read or set often, which by its name is several times slower."""
    found = fdm.get_property_manager().get_node(name, True)
    assert found is not None
    return found


def load_aircraft(name: str, xml: str, time_step: float) -> jsbsim.FGFDMExec:
    """The aircraft in a new simulator, which steps by `time_step` seconds."""
    with _fresh({aircraft_path(name): xml}) as fdm:
        # Control-system blocks keep the step that they were loaded with.
        fdm.set_dt(time_step)
        if not fdm.load_model(name):
            raise jsbsim.BaseError("")
    return fdm


def load_script(files: Mapping[str, str]) -> jsbsim.FGFDMExec:
    with _fresh(files) as fdm:
        if not fdm.load_script(SCRIPT):
            raise jsbsim.BaseError("")
    return fdm


@contextmanager
def _fresh(files: Mapping[str, str]) -> Iterator[jsbsim.FGFDMExec]:
    """A new simulator, since one that has been reset does not repeat a flight exactly."""
    jsbsim.set_logger(_LOG)
    jsbsim.FGJSBBase().debug_lvl = 0
    with tempfile.TemporaryDirectory(prefix="stillfly-") as root:
        for relative, text in files.items():
            path = Path(root, relative)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        fdm = jsbsim.FGFDMExec(root)
        _RECENT.append((fdm, "".join(files.values())))
        yield fdm
