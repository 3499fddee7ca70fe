# SPDX-License-Identifier: GPL-3.0-or-later
"""The public declarations of a C++ header, as text. It knows only the plain style of include/."""

import re

from binding_signatures import split_list

_SCOPE = re.compile(r"(namespace|class|struct|enum class|enum) (\w[\w:]*\b(?<!:))? ?(?:: (.*))?")
_IGNORED = r"\b(OTFS_API|virtual|inline|explicit|final)\b|\[\[.*?\]\]"


def declarations(header):
    text = re.sub(r"//.*|/\*(?s:.*?)\*/|^#.*", "", header, flags=re.M)
    return _members(" ".join(re.sub(_IGNORED, "", text).split()), "", public=True)


def _statements(text):
    """Each statement's head, and what its first pair of braces holds, if it has one."""
    start = depth = brackets = opened = 0
    for at, letter in enumerate(text):
        brackets += (letter == "(") - (letter == ")")
        if brackets:
            continue
        if letter == "{" and (depth := depth + 1) == 1:
            opened = at
        elif letter == "}" and (depth := depth - 1) == 0:
            yield text[start:opened].strip(), text[opened + 1 : at]
            start = at + 1
        elif letter == ";" and depth == 0:
            yield text[start:at].strip(), None
            start = at + 1


def _members(text, scope, public):
    """The fields of a structure come as one list, since a program may fill them by their order."""
    fields = []
    for head, body in _statements(text):
        while access := re.match(r"(public|protected|private): ?", head):
            public, head = access[1] != "private", head[access.end() :]
        if not head or not public:
            continue
        if body is not None and (found := _SCOPE.fullmatch(head)):
            yield from _scope(*found.groups(), body, scope)
        elif call := re.fullmatch(r"([^=(]*?)([\w~]+|operator[^(]+)\((.*)\)(.*)", head):
            result, name, parameters, after = call.groups()
            parameters = ", ".join(map(_parameter, split_list(parameters)))
            yield f"{result}{'const ' * ('const' in after)}{scope}{name}({parameters})"
        elif head.startswith("using "):
            yield f"using {scope}{head.removeprefix('using ')}"
        elif "constexpr" in head:  # not its value, since a limit may rise
            yield f"constant {scope}{head.partition(' = ')[0].split()[-1]}"
        else:
            fields.append(head.replace(" = ", "="))
    if fields:
        yield f"struct {scope[:-2]}({', '.join(fields)})"


def _scope(kind, name, bases, body, scope):
    if kind.startswith("enum"):
        yield f"enum {scope}{name}({', '.join(split_list(body))})"
    elif kind == "namespace":
        yield from _members(body, f"{scope}{name}::".removeprefix("gr::otfs::"), public=True)
    else:
        yield f"type {scope}{name}"
        yield from (f"type {scope}{name} is {base}" for base in split_list(bases or ""))
        yield from _members(body, f"{scope}{name}::", public=kind == "struct")


def _parameter(text):
    """Its type and default. C++ callers never see the name."""
    declaration, equals, default = text.partition(" = ")
    return re.sub(r" \w+$", "", declaration) + equals.strip() + default
