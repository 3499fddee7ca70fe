# SPDX-License-Identifier: GPL-3.0-or-later
"""grcc compiles every example, and each runs under Xvfb: those for a radio on emulators, or on
the stand-ins for a USRP.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from emulators import sandbox
from grc_platform import ROOT
from two_stations import why_no_namespace

EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
SIMULATIONS = {
    "first_link": "snr_is_the_sliders",
    "simulation": "sliders_act",
    "interference": "interferer_sliders_act",
    "individual_blocks": "snr_is_the_sliders",
    "channel_model": "snr_is_the_sliders",
    "udp_bridge": "lone_datagrams_arrive",
    "network_simulation": "mcs_follows_the_slider",
    "leo_pass": "packets_arrive",
    "chen": "packets_arrive",
    "mehrotra": "packets_arrive",
    "published_receivers": "packets_arrive",
}
# These drop the frames that they are too slow for, which on a busy machine could be most.
LIVE, SLOW = ("chen", "mehrotra", "published_receivers"), ("--rate", "8000")
RADIOS = {
    "usrp_tx": "transmits",
    "usrp_rx": "receives",
    "usrp_loopback": "loops_back",
    "usrp_mimo": "loops_back",
    "pluto_tx": "transmits",
    "pluto_rx": "receives",
    "pluto_loopback": "loops_back",
    "pluto_network": "hears_its_own_echo",
    "soapy_tx": "transmits",
    "soapy_rx": "receives",
    "soapy_loopback": "loops_back",
}


@pytest.fixture(scope="module")
def display():
    """Qt's settings for a screen. Where there is no Xvfb, as in conda, it draws off screen."""
    if not shutil.which("Xvfb"):
        yield {"QT_QPA_PLATFORM": "offscreen"}
        return
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x720x24"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        yield {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        server.terminate()


@pytest.fixture(scope="module")
def run(tmp_path_factory, display):
    """Compiles the examples, and gives a function that plays a scenario on one."""
    folder = tmp_path_factory.mktemp("examples")
    settings = {"HOME": folder, "XDG_CONFIG_HOME": folder, "GRC_BLOCKS_PATH": ROOT / "grc"}
    settings |= display
    settings["PYTHONPATH"] = os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT / "tests")])

    def python(*arguments, inside=None):
        command, environment = [sys.executable, *arguments], os.environ | settings
        command = sandbox.command(inside, *command) if inside else command
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)

    compiled = python(shutil.which("grcc"), "-o", folder, *EXAMPLES)
    log = compiled.stdout + compiled.stderr
    assert compiled.returncode == 0 and "Traceback" not in log, log
    script = Path(__file__).with_name("scenarios.py")
    return lambda scenario, name, *rest, **where: python(
        script, scenario, folder / f"otfs_{name}.py", *rest, **where
    )


def assert_passed(result):
    log = result.stdout + result.stderr
    assert result.returncode == 0 and "scenario passed" in log and "Traceback" not in log, log


def test_every_example_is_tested_and_documented():
    assert {path.stem for path in EXAMPLES} == {*SIMULATIONS, *RADIOS}
    manual = (ROOT / "docs/blocks.md").read_text()
    assert not [path.name for path in EXAMPLES if path.name not in manual]


@pytest.mark.parametrize("name", SIMULATIONS)
def test_simulation(run, name):
    assert_passed(run(SIMULATIONS[name], name, *(SLOW if name in LIVE else ())))


@pytest.mark.parametrize("algorithm", ["vbem-mp", "pbigabp"])
def test_choice_of_published_receiver(run, algorithm):
    assert_passed(run("packets_arrive", "published_receivers", "--algorithm", algorithm, *SLOW))


def run_radio(run, name, folder, *arguments):
    if name.startswith("usrp"):
        return run(RADIOS[name], name, *arguments)
    if name == "pluto_network" and (reason := why_no_namespace()):
        pytest.skip(reason)
    if reason := sandbox.why_unavailable(name.split("_")[0]):
        pytest.skip(reason)
    # The plug-in plays the radio that each example names, but for a LimeSDR.
    device = {"soapy_loopback": sandbox.SOAPY}.get(name, "pluto" in name and sandbox.PLUTO)
    arguments += ("--device", device) if device else ()
    return run(RADIOS[name], name, *arguments, inside=folder)


@pytest.mark.parametrize("name", RADIOS)
def test_radio(run, name, tmp_path):
    assert_passed(run_radio(run, name, tmp_path, "--frequency", "2.45e9"))


@pytest.mark.parametrize("name", ["usrp_tx", "pluto_loopback"])
def test_no_radio_is_opened_without_a_frequency(run, name, tmp_path):
    result = run_radio(run, name, tmp_path)
    assert result.returncode == 1 and "licensed" in result.stderr
    assert "0 radios made" in result.stdout and not sandbox.events(tmp_path)


def test_nothing_is_sent_on_a_frequency_that_was_refused(run, tmp_path):
    result = run_radio(run, "pluto_tx", tmp_path, "--frequency", "5.8e9")
    assert result.returncode == 1 and "cannot tune to 5800 MHz" in result.stderr
    assert not (tmp_path / "air.cf32").stat().st_size
