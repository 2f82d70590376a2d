"""What a Polar device's advertised name says about it."""

import re


def needs_enrolment(name: str) -> bool:
    """The 360 and the Loop do nothing until they are bonded and have been through first use."""
    return bool(re.match(r"polar (360|loop)\b", name, re.IGNORECASE))
