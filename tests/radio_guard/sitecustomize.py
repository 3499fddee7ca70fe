# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes creating a real radio block, or searching for one, fail: either would probe the network.

conftest.py loads this, and puts its folder on PYTHONPATH so that every child process does too.
Only inside emulators/sandbox.py may gr-iio and gr-soapy open a device that is named.
"""

import os
import sys
from importlib.machinery import PathFinder

# In each extension module, the beginnings of the names that reach for a device.
GUARDED = {
    "gnuradio.uhd.uhd_python": ("usrp_sink", "usrp_source", "find", "rfnoc_graph"),
    "gnuradio.iio.iio_python": ("fmcomms", "device_s", "attr_s", "dds_", "get_pluto_uri"),
    "gnuradio.soapy.soapy_python": ("sink", "source"),
}

if os.getenv("OTFS_SANDBOX") and os.environ["OTFS_SANDBOX"] == os.readlink("/proc/self/ns/net"):
    GUARDED["gnuradio.iio.iio_python"] = ("get_pluto_uri",)
    del GUARDED["gnuradio.soapy.soapy_python"]


def refuse_libiio(event, arguments):
    """The PlutoSDR's driver also reaches libiio through ctypes."""
    if event == "ctypes.dlsym" and str(arguments[1]).startswith("iio_create"):
        raise AssertionError("a test reached for libiio; use emulators/sandbox.py")


def refusal(real, name):
    def refuse(*args, **kwargs):
        raise AssertionError(f"a test called the real {name}; use radio_stand_ins")

    refuse.__doc__ = real.__doc__  # the stand-ins read the signatures from it
    refuse.is_guard = True
    return refuse


def guard(module):
    if "device_s" in GUARDED[module.__name__]:
        sys.addaudithook(refuse_libiio)
    for name, real in list(vars(module).items()):
        if name.startswith(GUARDED[module.__name__]):
            if isinstance(real, type):
                real.__init__ = refusal(real.__init__, name)
            else:
                setattr(module, name, refusal(real, name))


class GuardingFinder:
    def find_spec(self, name, path, target=None):
        spec = PathFinder.find_spec(name, path) if name in GUARDED else None
        if spec:
            execute = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (execute(module), guard(module))
        return spec


sys.meta_path.insert(0, GuardingFinder())
