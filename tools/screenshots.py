#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Take the manual's screenshots on a virtual screen. It needs Xvfb, and an otherwise idle machine.

source tools/setup.sh && $python tools/screenshots.py [PICTURE...]
"""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from emulators import sandbox  # noqa: E402

IMAGES = ROOT / "docs/images"
# The picture's name, and the example that it shows.
CANVASES = {"grc": "simulation", "first-link-grc": "first_link"}
# The same for running examples, with the values that their sliders are moved to.
WINDOWS = {
    "simulation": ("simulation", {}),
    "first-link": ("first_link", {}),
    "first-link-5db": ("first_link", {"snr_db": 5}),
    "network": ("network_simulation", {}),
    "cable": ("pluto_loopback", {}),
}
# The parameters of an example that has a radio. It runs on an emulator, with no network.
RADIOS = {"pluto_loopback": {"frequency": 2.45e9, "device": sandbox.PLUTO}}
WINDOW_SIZE = (1200, 600)
SETTLE_MS = 4000  # twice the time that the link panel averages over


def draw_canvas(example: str, picture: Path) -> None:
    """What File > Screen Capture does in GNU Radio Companion."""
    import gi

    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gnuradio import gr
    from gnuradio.grc.gui import Platform  # first, or GRC's own imports form a circle

    # isort: split
    from gnuradio.grc.gui import Application, Utils

    versions = (gr.major_version(), gr.api_version(), gr.minor_version())
    about = {"version": gr.version(), "version_parts": versions, "install_prefix": gr.prefix()}
    platform = Platform.Platform(prefs=gr.prefs(), **about)
    platform.build_library()
    application = Application.Application([], platform)
    application.register()
    application.activate()
    graph = platform.make_flow_graph(str(ROOT / f"examples/{example}.grc"))
    graph.update()
    Utils.make_screenshot(graph, str(picture))


def grab_window(example: str, sliders: dict[str, float], picture: Path) -> None:
    from PyQt5 import QtCore, QtWidgets

    home, source = Path.home(), ROOT / f"examples/{example}.grc"
    grcc = [sys.executable, str(shutil.which("grcc")), "-o", str(home), str(source)]
    subprocess.run(grcc, check=True, stdout=subprocess.DEVNULL)
    application = QtWidgets.QApplication([])
    kind = runpy.run_path(str(home / f"otfs_{example}.py"))[f"otfs_{example}"]
    top = kind(**RADIOS.get(example, {}))
    for name, value in sliders.items():
        getattr(top, f"_{name}_win").d_widget.counter.setValue(value)
    top.resize(*WINDOW_SIZE)
    top.start()
    top.show()
    QtCore.QTimer.singleShot(SETTLE_MS, application.quit)
    application.exec_()
    top.grab().save(str(picture))
    top.stop()
    top.wait()


def main(names: list[str]) -> None:
    if names[:1] == ["--on-this-screen"]:
        name, picture = names[1], IMAGES / f"{names[1]}.png"
        if name in CANVASES:
            return draw_canvas(CANVASES[name], picture)
        return grab_window(*WINDOWS[name], picture)
    # A process for each, since GTK and Qt do not share one; and a home with no saved settings.
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"HOME": home, "XDG_CONFIG_HOME": home}
        screen = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24"]
        for name in names or [*CANVASES, *WINDOWS]:
            command = [*screen, sys.executable, __file__, "--on-this-screen", name]
            if name in WINDOWS and WINDOWS[name][0] in RADIOS:
                command = sandbox.command(home, *command)
            subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
