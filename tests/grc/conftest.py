# SPDX-License-Identifier: GPL-3.0-or-later
from functools import cache

import pytest
from PyQt5 import QtWidgets


@cache
def _application():
    """Kept until the process ends, since Qt does not survive a second one."""
    return QtWidgets.QApplication(["tests", "-platform", "offscreen"])


@pytest.fixture
def qt():
    return _application()
