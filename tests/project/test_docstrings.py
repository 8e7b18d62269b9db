"""Each public name documents itself. pytest runs the examples."""

import inspect
import re

import dnsts

PUBLIC = {name: getattr(module, name) for module in (dnsts, dnsts.theory) for name in module.__all__}
PUBLIC = {name: value for name, value in PUBLIC.items() if callable(value)}
PUBLIC |= {"us_monthly": dnsts.datasets.us_monthly, "us_series": dnsts.datasets.us_series}
# These follow no paper.
PLUMBING = re.compile(
    r"(read|fetch|for|to|us|save|load|write)_.*|coefficient_table|compare_premia|outlook|shade|Summary|YieldPanel"
)
INSTRUMENTS = ("Bond", "CashFlows", "Deposit", "FRA", "Holding", "Swap")


def sections(value):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(value.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def faults(name, value):
    found = sections(value)
    if inspect.isclass(value) and (issubclass(value, Exception) or inspect.isabstract(value)):
        return []
    entries = re.findall(r"^\S.*", found.get("Parameters", "") + found.get("Attributes", ""), re.MULTILINE)
    listed, signature = set(re.findall(r"\w+", " ".join(entries))), inspect.signature(value)
    missing = [parameter for parameter in signature.parameters if parameter not in listed and parameter[0] != "_"]
    if "Attributes" in found:  # a result: the call that makes it has the example
        return missing
    needed = ["Examples"]
    if inspect.isfunction(value) and signature.return_annotation not in (None, "None"):
        needed.append("Returns")
    if not PLUMBING.fullmatch(name) and name not in INSTRUMENTS:
        needed.append("References")
    return missing + [section for section in needed if section not in found]


def test_each_public_name_gives_its_parameters_its_result_an_example_and_its_paper():
    assert {name: found for name, value in PUBLIC.items() if (found := faults(name, value))} == {}


def test_a_bare_docstring_would_be_found():
    def estimate(panel) -> float:
        """It mentions the panel."""

    assert faults("estimate", estimate) == ["panel", "Examples", "Returns", "References"]


def test_each_public_method_and_property_has_a_docstring():
    bare = [
        f"{name}.{part}"
        for name, kind in PUBLIC.items()
        if inspect.isclass(kind)
        for part, member in inspect.getmembers(kind, lambda one: inspect.isfunction(one) or isinstance(one, property))
        if part[0] != "_" and not inspect.getdoc(member)
    ]
    assert bare == []
