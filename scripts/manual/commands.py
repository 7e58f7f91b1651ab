"""The reference of the commands, from their own help."""

import inspect
from typing import Any

import typer

from mcpoisson.cli.app import app
from scripts.manual.markdown import table


def page() -> str:
    program: Any = typer.main.get_command(app)
    parts = [
        "# Commands",
        "`mcpoisson COMMAND --help` prints the same. [Specs and the command line](../reference.md) "
        "explains how they fit together.",
        *_paragraphs(program),
    ]
    for name, command in program.commands.items():
        arguments = [p.metavar for p in command.params if p.param_type_name == "argument"]
        parts.append(f"## mcpoisson {name}")
        parts.append(_code(" ".join(["mcpoisson", name, "[OPTIONS]", *arguments])))
        parts += _paragraphs(command)
        if command.params:
            parts.append(table(["Argument", "Meaning"], map(_row, command.params)))
    return "\n\n".join(parts) + "\n"


def _paragraphs(command: Any) -> list[str]:
    """In a command's help, a backspace begins a paragraph that is not to be wrapped."""
    paragraphs = []
    for text in inspect.cleandoc(command.help).split("\n\n"):
        if text.startswith("\b"):
            paragraphs.append(_code(inspect.cleandoc(text.removeprefix("\b"))))
        else:
            paragraphs.append(text)
    return paragraphs


def _code(text: str) -> str:
    return f"```text\n{text}\n```"


def _row(parameter: Any) -> list[str]:
    if parameter.param_type_name == "argument":
        return [f"`{parameter.metavar}`", parameter.help]
    usage = ", ".join(parameter.opts)
    meaning = parameter.help
    if not parameter.is_flag:
        usage += f" {parameter.metavar}"
        if parameter.default is not None:
            meaning += f" By default {parameter.default}."
    return [f"`{usage}`", meaning]
