"""A library's message as the command line shows it: with flags in place of Python's arguments."""

import re
from collections.abc import Collection
from typing import Any

# Arguments whose flag has another name.
_FLAG_OF = {
    "n_jobs": "jobs",
    "n_factors": "factors",
    "taus_years": "taus",
    "tau_range_years": "tau_range",
    "steps": "horizon",
    "lam": "lambda",
}
_FOR_PYTHON_ONLY = re.compile(r" \([^()]* in Python\)")
_BOTH_FORMS = re.compile(r'\b\w+=(?:"\w+")? \((--[^()]*?)(?: in a command)?\)')
_ARGUMENT = re.compile(r'(?<![\w(=-])(?<!--where )(?<!--option )([a-z][a-z_]+)=("\w+"|[\w.]*\w|)')
_NAME = re.compile(
    r"""(?<![\w'"/=.-])([a-z]+(?:_[a-z]+)+)(?![\w'"/=(]|\.\w)|^(?:each of )?([a-z]+)(?= must| can| is at)"""
)


def flags_of(command: Any) -> set[str]:
    return {flag for parameter in command.params for flag in parameter.opts}


def with_flags(message: str, flags: Collection[str]) -> str:
    """`flags` are the command's own. An argument that has none is named as Python's."""

    def flag(name: str) -> str | None:
        spellings = (f"--{one.replace('_', '-')}" for one in (name, _FLAG_OF.get(name, name)))
        return next((one for one in spellings if one in flags), None)

    def argument(match: re.Match[str]) -> str:
        value = match[2].strip('"')
        if (found := flag(match[1])) is None:
            return (
                f"--option {match[1]}={value}" if "--option" in flags and value else f"the Python option “{match[1]}”"
            )
        return found if value in ("", "True") else f"{found} {value}"

    message = _BOTH_FORMS.sub(r"\1", _FOR_PYTHON_ONLY.sub("", message))
    message = _ARGUMENT.sub(argument, message)
    return _NAME.sub(lambda match: flag(match[1] or match[2]) or match[0], message)
