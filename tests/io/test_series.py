import pytest

import dnsts


@pytest.mark.parametrize(
    "text",
    [
        "step,3M,gap\n6,2.5,\n12,2,-1\n",
        "My scenario\n\nStep;3M;gap\n6;2,5;\n12;2;-1\n",
        "3M\tgap\thorizon\n2.5\t\t6\n2\t-1\t12",
    ],
)
def test_a_scenario_by_step(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    assert dnsts.read_series(tmp_path / "s.csv").fillna(0).to_dict() == {"3M": {6: 2.5, 12: 2}, "gap": {6: 0, 12: -1}}


def test_one_dated_row_is_enough(tmp_path):
    (tmp_path / "s.csv").write_text("date,3M\n2023-09,2\n")
    assert dnsts.read_series(tmp_path / "s.csv").loc["2023-09-01", "3M"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step,3M\n6,high\n", "not a plain number"),
        ("step,3M\n1.5,2\n", "whole number"),
        ("step,3M\n1,2\n1,3\n", "its own"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(dnsts.ReadError, match=message):
        dnsts.read_series(tmp_path / "s.csv")
