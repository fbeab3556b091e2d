"""The JSBSim properties that a study may set."""

import re
from typing import Annotated

from pydantic import AfterValidator

from stillfly.language.spec import Number, OpenKeys

# Setting one of these makes JSBSim write a file, or takes the run out of our hands.
FORBIDDEN_PROPERTY = re.compile(
    r"write-state-file|do_linearization|do_simple_trim|jsbsim-debug", re.IGNORECASE
)
_STEP = r"[A-Za-z_][\w.-]*(\[\d{1,3}\])?"
# A name that starts with a slash is one of FlightGear's.
PROPERTY = re.compile(rf"/?{_STEP}(/{_STEP})*", re.ASCII)


def check_property(name: str) -> str:
    if not PROPERTY.fullmatch(name):
        raise ValueError(f"'{name}' is not a JSBSim property name, such as fcs/flap-cmd-norm")
    if re.match(r"/fdm\b", name):
        raise ValueError(f"write '{name}' without its leading /fdm/jsbsim/")
    if FORBIDDEN_PROPERTY.search(name) or re.match(r"(simulation|stillfly|ic)[/\[]", name):
        raise ValueError(f"'{name}' controls the simulation itself, and cannot be set")
    return name


PropertyName = Annotated[str, AfterValidator(check_property)]
Properties = Annotated[dict[PropertyName, Number], OpenKeys()]
