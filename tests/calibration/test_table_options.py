"""`calibrate` takes the table keys that its messages suggest."""

import pytest

from sensorproof.cli.table_options import table_keys
from sensorproof.core.errors import InputError


def test_options_and_inline_keys_give_one_table():
    keys = table_keys('{ path = "a.csv", sheet = "S" }', ["100"], ["x=East,y=3", "z=a, b"], "p,q")
    columns = {"x": "East", "y": "3", "z": "a, b"}
    wanted = {"missing": ["100"], "header": ["p", "q"], "columns": columns}
    assert keys == {"path": "a.csv", "sheet": "S", **wanted}


@pytest.mark.parametrize("arguments", [("{ path = a.csv }",), ("a.csv", None, ["East"])])
def test_what_cannot_be_read_is_refused(arguments):
    with pytest.raises(InputError, match="Write"):
        table_keys(*arguments)
