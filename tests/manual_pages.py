# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and programs of a page of the manual, for tests to run as they are written."""

import re
import shlex

from command_line import ROOT


def text(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def fenced(page, language):
    """The text in each fence of that language."""
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.S | re.M)


def programs(page):
    return fenced(page, "python")


def run_programs(page):
    """One after the other, as in one session. Gives the names that they define."""
    names = {}
    for program in programs(page):
        exec(program, names)
    return names


def shell_lines(page):
    """The words of each line that is in an `sh` fence or is indented as code."""
    lines = []
    for language, fenced, prose in re.findall(
        r"^```(\w*)\n(.*?)^```|^( {4}[^\n]*)", text(page).replace("\\\n", ""), re.S | re.M
    ):
        lines += fenced.splitlines() if language == "sh" else [prose]
    return [words for line in lines if (words := _split(line))]


def _split(line):
    try:
        return shlex.split(line, comments=True)
    except ValueError:  # indented prose, with an apostrophe
        return []


def commands(page):
    """The arguments of each line that runs `gr_otfs` or `tools/run`."""
    return [words[1:] for words in shell_lines(page) if words[0] in ("gr_otfs", "tools/run")]
