import pytest

from sensorproof.analysis import wording
from sensorproof.analysis.exports import file_name


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (2050.66, "s²", "2,051 s²"),
        (-0.012345, "m", "−0.0123 m"),
        (0.99973, "%", "99.973%"),
        (1.0, "%", "100%"),
        (0.0021, "%", "0.21%"),
        (None, "m", "–"),
    ],
)
def test_quantities(value, unit, text):
    assert wording.quantity(value, unit) == text


def test_file_names_are_safe_and_stay_distinct():
    assert file_name("as built, état 2") == "as built, état 2"
    risky = ["../up", "a/b", "a\\b", "a:b", "a_b", "CON", "nul.txt", ".", "..", "é" * 100]
    names = [file_name(name) for name in risky]
    assert len(set(names)) == len(risky)
    assert not any(set(name) & set("/\\:") or name.startswith(".") for name in names)
    assert not {"CON", "nul.txt"} & set(names)
    assert max(len(name.encode()) for name in names) < 200
