"""Name the kind of an aircraft's file that has no reader, and say what to do with it."""

import re
from pathlib import PurePosixPath

from stillfly.errors import InputError

_TO_AVL = "describe its lifting surfaces in a geometry file or an AVL file"
_DERIVATIVES = "give its results under `aerodynamics.derivatives`"
_XFLR5 = "export it from there as an AVL file, with its mass file and airfoils"
# What it is, its extensions, a pattern near its start, and the way to bring it in.
_KINDS = (
    ("an OpenVSP model", "vsp3 vsp", r"<Vsp_Geometry", f"{_TO_AVL}, or {_DERIVATIVES}"),
    ("VSPAERO's output", "stab vspaero vspgeom", "", _DERIVATIVES),
    ("an XFLR5 or flow5 project", "xfl wpa fl5", "", _XFLR5),
    ("an XFLR5 or flow5 plane", "", r"<(explane|xflplane)\b", _XFLR5),
    ("a mesh", "stl obj ply 3mf ac glb gltf", r"\Asolid\b.*\s+facet\s+normal", _TO_AVL),
    ("a CAD model", "step stp iges igs sldprt sldasm f3d catpart dxf", r"\AISO-10303-21", _TO_AVL),
    ("a DATCOM file", "dcm", r"\$(FLTCON|SYNTHS|WGPLNF)\b|AUTOMATED STABILITY AND", _DERIVATIVES),
    ("an X-Plane aircraft", "acf", r"\A[IA]\s+\d+ version\s+ACF", _TO_AVL),
    ("a YASim aircraft", "", r"<airplane\b[^>]*\bmass", f"give a JSBSim aircraft, or {_TO_AVL}"),
    ("a CPACS model", "", r"<cpacs\b", _TO_AVL),
    ("a Gazebo model", "sdf urdf", r"<sdf\b", _DERIVATIVES),
    ("a MATLAB or Simulink file", "mat slx mdl", r"\AMATLAB \d", _DERIVATIVES),
    ("a FlightGear property list", "", r"<PropertyList\b", "give the file with the <fdm_config>"),
    ("an aircraft in JSBSim's format of before 2005", "", r"<FDM_CONFIG\b", "convert it first"),
    ("an AVL mass file", "mass", "", "give the geometry as {avl: FILE}, with this file beside it"),
    ("an AVL run file", "run", "", "give the geometry as {avl: FILE}"),
)
# The kinds that are read, by the key that takes each.
_READ = {
    "jsbsim": ("a JSBSim aircraft", "", r"<fdm_config\b"),
    "avl": ("an AVL file", "avl", r"(?im)^SURF\w*\s*(?:[|!#].*)?$"),
}


def check_kind(name: str, content: bytes, key: str | None) -> None:
    """Refuse a file of a known kind other than the one that `key` takes, which is `avl`, `jsbsim`
    or, for a geometry file, None."""
    extension = PurePosixPath(name).suffix.lower().lstrip(".")
    start = content[:20_000].decode("latin-1").replace("\r", "")

    def matches(extensions: str, pattern: str) -> bool:
        return extension in extensions.split() or bool(pattern and re.search(pattern, start))

    if key is not None and matches("", _READ[key][2]):
        return
    for kind, extensions, pattern, advice in _KINDS:
        if matches(extensions, pattern):
            raise InputError(f"this is {kind}, which Stillfly cannot read; {advice}", file=name)
    for other, (kind, extensions, pattern) in _READ.items():
        if other != key and matches(extensions, pattern):
            raise InputError(f"this is {kind}; write aircraft: {{{other}: {name}}}", file=name)
