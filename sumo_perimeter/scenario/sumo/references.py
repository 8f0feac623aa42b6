"""Finds and replaces the file names inside SUMO's XML files, and leaves every line in its place."""

import re
from collections.abc import Callable
from enum import Enum
from xml.sax.saxutils import quoteattr, unescape


class Role(Enum):
    INPUT = "input"
    PICTURE = "picture"  # only drawn, so it may be missing
    OUTPUT = "output"


_DETECTORS = (
    *("e1Detector", "inductionLoop", "instantInductionLoop", "e2Detector", "laneAreaDetector"),
    *("e3Detector", "entryExitDetector", "routeProbe", "vTypeProbe"),
)
_ROLES: dict[str, dict[str, Role]] = {
    **{tag: {"file": Role.OUTPUT} for tag in _DETECTORS},
    **{tag: {"file": Role.OUTPUT, "edgesFile": Role.INPUT} for tag in ("edgeData", "laneData")},
    **{tag: {"file": Role.INPUT} for tag in ("rerouter", "variableSpeedSign")},
    **{tag: {"imgFile": Role.PICTURE} for tag in ("poi", "poly", "vType")},
    "calibrator": {"file": Role.INPUT, "output": Role.OUTPUT},
    "timedEvent": {"dest": Role.OUTPUT},
    "include": {"href": Role.INPUT},
    "decal": {"file": Role.PICTURE, "filename": Role.PICTURE},
    "snapshot": {"file": Role.OUTPUT},
    "param": {"value": Role.OUTPUT},  # only under the keys below
}
_OUTPUT_PARAMETER = re.compile(r"""\skey\s*=\s*["'](file|device\.(ssm|toc)\.file)["']""")
_ELEMENT = re.compile(
    rf"""<(?:!--.*?-->|({"|".join(_ROLES)})\s(?:[^<>"']++|"[^"<]*+"|'[^'<]*+')*+>)""", re.DOTALL
)
_ATTRIBUTE = re.compile(r"""(?<=\s)([\w.:-]+)\s*=\s*("[^"]*"|'[^']*')""")
_NOT_A_FILE = re.compile(r"|nul|NUL|/dev/null|stdout|STDOUT|stderr|STDERR|-|[\w.-]{2,}:\d+")


def names_a_file(value: str) -> bool:
    """SUMO also writes to nowhere, to the console and to sockets."""
    return not _NOT_A_FILE.fullmatch(value)


def replace_references(text: str, replace: Callable[[str, Role], str]) -> str:
    def in_element(element: re.Match[str]) -> str:
        tag = element[1]
        if tag is None or (tag == "param" and not _OUTPUT_PARAMETER.search(element[0])):
            return element[0]

        def in_attribute(attribute: re.Match[str]) -> str:
            role = _ROLES[tag].get(attribute[1])
            value = unescape(attribute[2][1:-1], {"&quot;": '"', "&apos;": "'"})
            if role is None or not names_a_file(value):
                return attribute[0]
            return f"{attribute[1]}={quoteattr(replace(value, role))}"

        return _ATTRIBUTE.sub(in_attribute, element[0])

    return _ELEMENT.sub(in_element, text)
