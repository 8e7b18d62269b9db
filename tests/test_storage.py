"""A damaged saved model is refused, never loaded as another model."""

import copy
import json
from pathlib import Path

import pandas as pd
import pytest

import dnsts

STORED = Path(__file__).parent / "release" / "v0_1" / "stored"


def places(entry, path=()):
    """The path to every value of a JSON document; of a list, only to its first and last."""
    keys = entry if isinstance(entry, dict) else {0, len(entry) - 1} if isinstance(entry, list) and entry else ()
    for key in keys:
        yield (*path, key)
        yield from places(entry[key], (*path, key))


def damaged(entry, place, value):
    entry = parent = copy.deepcopy(entry)
    for key in place[:-1]:
        parent = parent[key]
    if value == "deleted":
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return entry


@pytest.mark.parametrize("name", ["kalman_afns", "kalman_updated"])
@pytest.mark.parametrize("value", ["deleted", None, "text", float("nan"), []])
def test_a_state_space_file_without_a_checksum_is_refused_or_forecasts_the_same(tmp_path, name, value):
    entry = json.loads((STORED / f"{name}_v1.json").read_text())
    expected, refused = dnsts.load_model(STORED / f"{name}_v1.json").forecast().mean, 0
    for place in places(entry):
        if place[:3] == ("panel", "yields", "rows") and len(place) == 5 and pd.isna(value) is True:
            continue  # a missing yield is data
        (tmp_path / "model.json").write_text(json.dumps(damaged(entry, place, value)))
        try:
            model = dnsts.load_model(tmp_path / "model.json")
        except dnsts.ReadError:
            refused += 1
        else:
            assert model.forecast().mean.equals(expected), place
    assert refused > 30


@pytest.mark.parametrize("name", ["alfaro", "macro_var"])
def test_a_two_stage_file_without_one_of_its_options_is_refused(tmp_path, name):
    entry = json.loads((STORED / f"{name}_v1.json").read_text())
    for place in (place for place in places(entry) if place[0] in ("stage_one", "dynamics")):
        if isinstance(place[-1], str) and place != ("dynamics",):
            (tmp_path / "model.json").write_text(json.dumps(damaged(entry, place, "deleted")))
            with pytest.raises(dnsts.ReadError, match="damaged"):
                dnsts.load_model(tmp_path / "model.json")


def test_any_change_to_a_newly_saved_model_is_refused_but_its_layout_is_free(tmp_path):
    path = tmp_path / "model.json"
    dnsts.save_model(dnsts.load_model(STORED / "stage_one_v1.json"), path)
    entry = json.loads(path.read_text())
    path.write_text(json.dumps(entry, indent=2, sort_keys=True))
    assert dnsts.load_model(path).phi == 0.9
    for place, value in ((("stage_one", "fit", "grid", 17), "deleted"), (("panel", "yields", "rows", 3, 0), 1.5)):
        path.write_text(json.dumps(damaged(entry, place, value)))
        with pytest.raises(dnsts.ReadError, match="edited after it was saved"):
            dnsts.load_model(path)


@pytest.mark.parametrize(("name", "when_saved"), [("state_space", 5.14055639), ("dynamics", 5.03902055)])
def test_files_of_format_version_1_forecast_as_they_did_when_saved(name, when_saved):
    assert dnsts.load_model(STORED / f"{name}_v1.json").forecast(1).mean[120].item() == pytest.approx(when_saved)
