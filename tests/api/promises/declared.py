"""What the code declares: the Python names, the commands and the settings."""

import dataclasses
import functools
import inspect
import re
import typing

import typer

import plotstipple
import plotstipple.cli
from tests.api.promises.facts import facts_of
from tests.api.promises.private import SETTINGS_CLASSES, find, read_sources

_PROTOCOL_METHODS = ("__len__", "__iter__", "__getitem__", "__contains__", "__str__")


def python_facts():
    facts = set()
    for name, value in _named_values().items():
        subject = f"python {name}"
        if not isinstance(value, type):
            facts |= _function_facts(subject, value)
        elif issubclass(value, BaseException):
            bases = (base for base in value.__mro__[1:-2] if _is_public(base))
            facts |= facts_of(subject, *(f"derives from {base.__name__}" for base in bases))
        else:
            facts |= _class_facts(subject, value)
            if name in plotstipple.__all__:
                facts |= _function_facts(subject, value)
    return facts


def command_facts(command=None, subject="command"):
    command = command or typer.main.get_command(plotstipple.cli.build_app())
    facts = facts_of(subject, *(f"help {x}" for x in _help_flags(command)))
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        claims = [
            "required" if parameter.required else f"default {_show(parameter.default)}",
            (parameter.multiple or parameter.nargs == -1) and "repeats",
            parameter.envvar and f"from {parameter.envvar}",
        ]
        if parameter in arguments:
            words = (parameter.metavar or "").split("|")
            claims += [f"choice {word}" for word in words if word.islower() and len(words) > 1]
            facts |= facts_of(f"{subject} <{arguments.index(parameter) + 1}>", *claims)
            continue
        claims.append("switch" if parameter.is_flag else "takes a value")
        for flag in parameter.opts:
            aliases = (f"same as {other}" for other in parameter.opts if other != flag)
            facts |= facts_of(f"{subject} {flag}", *claims, *aliases)
        for flag in parameter.secondary_opts:
            facts |= facts_of(f"{subject} {flag}", *(f"negates {x}" for x in parameter.opts))
    for name, subcommand in getattr(command, "commands", {}).items():
        facts |= command_facts(subcommand, f"{subject} {name}")
    return facts


def setting_facts():
    classes = {group: find(name) for group, name in SETTINGS_CLASSES.items()}
    classes |= {"pen": plotstipple.Pen, "paper": plotstipple.Page, "device": _device_class()}
    for name in find("METHOD_NAMES"):
        classes[f"method {name}"] = find("find_method")(name).settings
    return set().union(
        *(_setting_facts(f"setting {group}", cls, classes) for group, cls in classes.items())
    )


def environment_facts():
    names = re.findall(r'"(PLOTSTIPPLE_\w+)"', "".join(read_sources().values()))
    return {(f"environment {name}", "") for name in names}


def _help_flags(command):
    return command.context_settings.get("help_option_names", ())


def _device_class():
    (device,) = _own_classes(_hints(plotstipple.simulate_program)["device"])
    return device


def _named_values():
    """Other classes are known by the way to them, since their names are private."""
    public = {name: getattr(plotstipple, name) for name in plotstipple.__all__}
    return public | {"(device)": _device_class()}


def _is_public(cls):
    return cls.__module__ == "builtins" or cls in _named_values().values()


def _hints(value):
    return typing.get_type_hints(value.__init__ if _is_plain_class(value) else value)


def _is_plain_class(value):
    return isinstance(value, type) and not dataclasses.is_dataclass(value)


def _parts(hint):
    yield hint
    for argument in typing.get_args(hint):
        yield from _parts(argument)


def _own_classes(hint):
    classes = (part for part in _parts(hint) if isinstance(part, type))
    return [cls for cls in classes if cls.__module__.startswith("plotstipple.")]


def _choices(hint):
    literals = (part for part in _parts(hint) if typing.get_origin(part) is typing.Literal)
    return [f"choice {choice}" for literal in literals for choice in typing.get_args(literal)]


def _type_facts(subject, hint):
    """Name the public classes in an annotation, and list the members of the private ones."""
    facts = facts_of(subject, *_choices(hint))
    names = {value: name for name, value in _named_values().items()}
    for cls in _own_classes(hint):
        if cls in names:
            facts |= facts_of(subject, f"type {names[cls]}")
        elif cls not in _classes_on_the_way:
            facts |= _class_facts(subject, cls)
    return facts


_classes_on_the_way = []


def _class_facts(subject, cls):
    _classes_on_the_way.append(cls)
    try:
        return facts_of(subject).union(*_member_facts(subject, cls))
    finally:
        _classes_on_the_way.pop()


def _member_facts(subject, cls):
    fields = typing.get_type_hints(cls)
    members = {}
    for base in reversed(cls.__mro__):
        members |= vars(base) if base.__module__.startswith("plotstipple.") else {}
    for index, name in enumerate(getattr(cls, "_fields", ())):
        yield facts_of(f"{subject}.{name}", f"item {index}")
    for name in fields | members:
        member, path = members.get(name), f"{subject}.{name}"
        if name.startswith("_") and name not in _PROTOCOL_METHODS:
            continue
        if isinstance(member, property | functools.cached_property):
            hint = _hints(getattr(member, "fget", None) or member.func).get("return")
            yield facts_of(path, "attribute") | _type_facts(path, hint)
        elif isinstance(member, classmethod | staticmethod):
            yield facts_of(path, "class method") | _function_facts(path, getattr(cls, name))
        elif inspect.isfunction(member):
            yield facts_of(path, "method") | _function_facts(path, member.__get__(cls))
        else:
            yield facts_of(path, "attribute") | _type_facts(path, fields.get(name))


def _function_facts(subject, function):
    hints, facts = _hints(function), facts_of(subject, "callable")
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts |= facts_of(subject, f"takes any {each.kind.description.split()[1]}")
        elif not each.name.startswith("_"):
            path = f"{subject} {each.name}"
            facts |= _type_facts(path, hints.get(each.name)) | facts_of(
                path,
                each.kind != each.KEYWORD_ONLY and f"position {index}",
                each.kind != each.POSITIONAL_ONLY and "keyword",
                "required" if each.default is each.empty else f"default {_show(each.default)}",
            )
    if _own_classes(hints.get("return")):
        facts |= _type_facts(f"{subject} ->", hints["return"])
    return facts


def _setting_facts(subject, cls, groups):
    facts = facts_of(subject)
    for info in find("describe")(cls):
        path = f"{subject} {info.name}"
        facts |= facts_of(
            path,
            "required" if info.default is find("REQUIRED") else f"default {_show(info.default)}",
            info.low is not None and f"min {info.low:g}",
            info.high is not None and f"max {info.high:g}",
            *_choices(info.kind),
        )
        for table in _own_classes(info.kind):
            if table not in groups.values() and dataclasses.is_dataclass(table):
                facts |= _setting_facts(path, table, groups)
    return facts


def _show(value):
    """Write a default so that neither a new field nor a class's private name changes it."""
    if dataclasses.is_dataclass(value):
        fields = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        own = (f"{field.name}={_show(held)}" for field, held in fields if held != field.default)
        return f"{{{', '.join(own)}}}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_show, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return repr(value).replace("; ", ";\\x20")
