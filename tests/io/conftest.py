"""Whenever a test of the reader meets a refusal with a hint, that hint is followed as a user would type it."""

import re
import shlex

import pytest

import dnsts
from dnsts.core.silencing import silenced
from dnsts.io import reader
from dnsts.io.parsing.hints import Question


def typed(flags):
    words, options = shlex.split(flags), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name, pairs = flag[2:].replace("-", "_"), [part.partition("=") for part in value.split(",")]
        mapping = options.get(name, {}) | {key: term or None for key, _, term in pairs}
        options[name] = mapping if name in ("columns", "where") else value
    return options


def followed(message, read):
    """The panel that the message's hint reads, if it has one."""
    hint = re.search(r"this reads ([0-9]+) .*:\n  (--.*)$", message)
    if not hint:
        assert not re.search(r"--(columns|where) (?!'?(\*,)?HEADING|asks)", message), "an example that was not tried"
        return []
    options = typed(hint[2])
    while True:
        try:
            with silenced(dnsts.DnstsWarning):
                panel = read(options)
            assert len(panel.maturities) == int(hint[1])
            return [panel]
        except Question as question:  # one that only the user can answer, such as the unit
            if not question.answers.keys() - options.keys():
                pytest.fail(f"{hint[2]} does not work: {question}")
            options |= question.answers


@pytest.fixture(autouse=True)
def followed_hints(monkeypatch):
    """The panels that the hints led to."""
    panels, original = [], reader.with_a_hint_that_works

    def following(read):
        try:
            return original(read)
        except dnsts.ReadError as refusal:
            panels.extend(followed(str(refusal), read))
            raise

    monkeypatch.setattr(reader, "with_a_hint_that_works", following)
    return panels
