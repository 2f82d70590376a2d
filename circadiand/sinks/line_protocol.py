"""Points as InfluxDB's lines, written by influxdb-client's `Point`."""

import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from typing import Any

from circadiand.records import Point

_LIBRARY = "influxdb_client"
_PACKAGES = (_LIBRARY, f"{_LIBRARY}.client", f"{_LIBRARY}.client.write", f"{_LIBRARY}.domain")


def _point_class() -> Any:
    """Without running its packages' `__init__`, which load hundreds of API classes and 14 MB that nothing uses."""
    if _LIBRARY not in sys.modules:
        try:
            for name in _PACKAGES:
                if spec := find_spec(name):
                    sys.modules[name] = module_from_spec(spec)
            return import_module(f"{_LIBRARY}.client.write.point").Point
        except ImportError:  # another release is laid out otherwise
            pass
        finally:  # so that whoever imports the library later gets all of it
            for name in [name for name in sys.modules if name.partition(".")[0] == _LIBRARY]:
                del sys.modules[name]
    return import_module(_LIBRARY).Point


_InfluxPoint = _point_class()


def line_at(point: Point, patient: str, milliseconds: int) -> str:
    line = _InfluxPoint(point.measurement).tag("patient", patient).time(milliseconds, "ms")
    for name, text in point.tags:
        line.tag(name, text)
    for name, value in point.fields.items():
        line.field(name, value)
    return str(line.to_line_protocol())
