# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists what programs and flowgraphs may rely on, one line for each thing.

A line is `kind name`, or `kind name(parameter, ...)` where the order of the parameters matters.
To list a release: `python3 tests/public_surface.py ITS_SOURCES`, with its build on PYTHONPATH.
"""

import argparse
import contextlib
import inspect
import io
import json
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

import pmt
import yaml
from binding_signatures import declared_parameters, split_list
from cpp_declarations import declarations
from gnuradio import blocks, gr, otfs
from gnuradio.otfs import cli, receivers

# Beyond gnuradio.otfs and its receivers: what the manual's programs and GRC's own code call.
ALSO_USED = {
    "": ["_grc_format"],
    ".cli": ["main"],
    ".receivers.combined": ["DETECTORS", "Combined", "on_dictionary"],
    ".receivers.common.regression": ["posterior"],
    ".receivers.common.sbl": ["SparseFit", "flat_prior", "update_noise"],
    ".sim.link": ["Link"],
    ".sim.run": ["Run"],
}
# Only GNU Radio's scheduler calls these.
SCHEDULER_HOOKS = {"forecast", "general_work", "work", "start", "stop"}


def python_parameters(function):
    texts, keyword_only = [], False
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind == parameter.KEYWORD_ONLY and not keyword_only:
            texts.append("*")
        keyword_only |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        bare = parameter.replace(annotation=parameter.empty)
        if callable(bare.default) and bare.default is not bare.empty:
            texts.append(f"{bare.name}={getattr(bare.default, '__name__', '...')}")
        else:
            texts.append(str(bare))
    return texts


def signatures(name, function):
    if inspect.isfunction(function):
        overloads = [python_parameters(function)]
    else:
        overloads = [
            [key if default is None else f"{key}={default}" for key, _, default in parameters]
            for parameters in declared_parameters(function)
        ]
    for texts in overloads:
        yield f"python {name}({', '.join(text for text in texts if text != 'self')})"


def python_object(name, value):
    if not inspect.isclass(value):
        yield from signatures(name, value) if inspect.isroutine(value) else [f"python {name}"]
        return
    yield f"python {name}"
    ours = [base for base in value.__mro__ if base.__module__.startswith("gnuradio.otfs")]
    members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    for member in members - (SCHEDULER_HOOKS if hasattr(value, "to_basic_block") else set()):
        if member in ("__init__", "__new__") or not member.startswith("_"):
            yield from python_object(f"{name}.{member}", getattr(value, member, None))


def python_names():
    modules = {
        "": [name for name in (*vars(otfs.otfs_python), *otfs._MODULE_OF) if name[0] != "_"],
        ".receivers": receivers.__all__,
    }
    for path, names in (*modules.items(), *ALSO_USED.items()):
        module = import_module("gnuradio.otfs" + path)
        for name in names:
            if hasattr(module, name):
                yield from python_object(f"otfs{path}.{name}", getattr(module, name))
    yield from (f"profile {name}" for name in otfs.list_profiles())
    for name, factory in receivers._all().items():
        yield f"receiver {name}"
        for option in list(inspect.signature(factory).parameters.values())[1:]:
            if option.kind != option.VAR_KEYWORD:
                yield f"receiver {name} option {option.name}"


def cpp_names(root):
    for header in (root / "include").rglob("*.h"):
        yield f"c++ {header.name}"
        yield from (f"c++ {header.name} {line}" for line in declarations(header.read_text()))


def grc_names(root):
    for path in (root / "grc").glob("*.block.yml"):
        definition = yaml.safe_load(path.read_text())
        block = f"grc {definition['id']}"
        yield block
        for parameter in definition.get("parameters", []):
            yield f"{block} parameter {parameter['id']}"
            yield from (f"{block} parameter {parameter['id']} option {option}"
                        for option in parameter.get("options", []))  # fmt: skip
        for side in ("inputs", "outputs"):
            ports = definition.get(side, [])
            # A saved flowgraph names a message port by its id, and a stream port by its place.
            yield from (f"{block} {side} {p['id']}" for p in ports if p.get("domain") == "message")
            if streams := [p["dtype"] for p in ports if p.get("domain") != "message"]:
                yield f"{block} {side}({', '.join(streams)})"


def command_names():
    for command in cli.COMMANDS:
        with (
            mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
            contextlib.suppress(SystemExit),
        ):
            cli.main([command, "--help"])
        yield f"command {command}"
        for action in print_help.call_args.args[0]._actions:
            for flag in action.option_strings or ["operand"] * bool(action.choices):
                name = f"command {command} {flag}"
                yield name + (" VALUE" if action.nargs != 0 else "")
                yield from (f"{name} {choice}" for choice in action.choices or [])


def message_keys():
    """From a short link with every message port listened to. It clips, to bring out `clip_db`."""
    format, graph = otfs.load_profile("mobile"), gr.top_block()
    receiver, tracker, counter = otfs.receiver(format), otfs.tracker(format), otfs.error_counter()
    sender = otfs.transmitter(format, clip_db=3, flush=False)
    channel = otfs.channel(format.sample_rate, snr_db=25)
    graph.connect(otfs.packet_source(packets=8), sender, channel, receiver)
    graph.msg_connect(receiver, "csi", tracker, "csi")
    graph.msg_connect(receiver, "pdus", counter, "pdus")
    ports = {"receiver": (receiver, "pdus", "csi", "stats"), "error_counter": (counter, "stats")}
    ports["tracker"] = (tracker, "filtered", "predicted")
    listeners = {}
    for name, (block, *outputs) in ports.items():
        for port in outputs:
            listeners[f"{name} {port}"] = listener = blocks.message_debug()
            graph.msg_connect(block, port, listener, "store")
    bursts, llrs = blocks.vector_sink_c(), blocks.vector_sink_f()
    engine = otfs.jcde_receiver(format)
    graph.connect(sender, bursts)
    graph.connect(channel, otfs.synchronizer(format), engine, llrs)
    graph.run()

    for name, listener in listeners.items():
        for message in map(listener.get_message, range(listener.num_messages())):
            is_pdu = pmt.is_u8vector(pmt.cdr(message))
            yield from dictionary(f"message {name}", pmt.car(message) if is_pdu else message)
    for name, sink in (("transmitter", bursts), ("jcde_receiver", llrs)):
        for tag in sink.tags():
            yield f"tag {name} {tag.key}"
            if str(tag.key) == "frame_info":
                yield from dictionary(f"tag {name} frame_info", tag.value)


def dictionary(name, entries):
    kinds = "bool symbol integer uint64 real u8vector s32vector f32vector f64vector c32vector"
    for index in range(pmt.length(entries)):
        key, value = pmt.car(entry := pmt.nth(index, entries)), pmt.cdr(entry)
        kind = next((kind for kind in kinds.split() if getattr(pmt, f"is_{kind}")(value)), "other")
        yield f"{name} {key} {kind}"


def report_keys(root):
    def keys(name, value):
        for key, item in value.items():
            yield f"{name} {key}"
            if isinstance(item, dict):
                yield from keys(f"{name} {key}", item)

    with contextlib.redirect_stdout(io.StringIO()) as output:
        cli.main(["info", "--json"])
    yield from keys("report info", json.loads(output.getvalue()))
    with tempfile.TemporaryDirectory() as folder:
        recording, report = root / "tests/data/waveform-1.sigmf-meta", Path(folder, "report.json")
        cli.main(["rx", "--quiet", "--report", str(report), str(recording), f"{folder}/out"])
        yield from keys("report rx", json.loads(report.read_text()))


def listing(root):
    parts = (python_names(), cpp_names(root), grc_names(root), command_names(), message_keys())
    return sorted({line for part in (*parts, report_keys(root)) for line in part})


def extends(new, old):
    """Whether every call that fits the parameters `old` means the same with `new`."""

    def parts(texts):
        named = next((n for n, text in enumerate(texts) if text.startswith("*")), len(texts))
        return texts[:named], texts[named:]

    def same(now, before):
        return now == before or now.partition("=")[0] == before  # it may have gained a default

    (old_ordered, old_named), (new_ordered, new_named) = parts(old), parts(new)
    kept, rest = new_ordered[: len(old_ordered)], new_ordered[len(old_ordered) :] + new_named
    added = [text for text in rest if text not in old_named]
    return (
        len(kept) == len(old_ordered)
        and all(map(same, kept, old_ordered))
        and all(text == "*" or any(same(now, text) for now in rest) for text in old_named)
        and all("=" in text or text.startswith("*") for text in added)
    )


def lost(released, current):
    """The released lines that no current line keeps."""

    def kept(line):
        name, bracket, parameters = line.partition("(")
        others = [other for other in current if other.startswith(name + "(")] if bracket else []
        # What follows the members of a structure or an enumeration, or a block's ports, is free.
        if name.split()[-2] in ("struct", "enum") or line.startswith("grc"):
            return any(other[:-1].startswith(line[:-1] + ",") for other in others)
        return any(
            extends(split_list(other[len(name) + 1 : -1]), split_list(parameters[:-1]))
            for other in others
        )

    return [line for line in released if line not in current and not kept(line)]


if __name__ == "__main__":
    print(*listing(Path(sys.argv[1])), sep="\n")
