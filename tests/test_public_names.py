"""What an editor and `help` show of the package."""

import inspect
import pydoc
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import sensorproof
from sensorproof import api
from sensorproof.core.docstrings import field_docstrings, own_description
from tools.public_names import (
    documentation,
    must_be_public,
    public_members,
    public_names,
)

CLASSES = [thing for thing in public_names() if inspect.isclass(thing)]


def test_every_class_of_keys_and_every_type_in_a_signature_is_exported():
    missing = [
        f"{thing.__module__}.{thing.__name__}, as {reason}"
        for thing, reason in must_be_public(public_names()).items()
        if thing not in public_names()
    ]
    assert not missing, "Add these to sensorproof/api.py"


def test_names_load_as_the_api_module_declares_them():
    assert sensorproof.__all__ == sorted(api.__all__)
    assert all(getattr(sensorproof, name) is getattr(api, name) for name in api.__all__)


def test_every_public_class_and_method_has_a_docstring():
    bare = [owner.__name__ for owner in CLASSES if not own_description(owner)]
    bare += [
        f"{owner.__name__}.{name}"
        for owner in CLASSES
        for name in public_members(owner)
        if not documentation(owner, name)
    ]
    assert not bare


def test_every_public_function_describes_its_parameters():
    undescribed = [
        f"{function.__name__}({name})"
        for function in filter(inspect.isfunction, public_names())
        for name in inspect.signature(function).parameters
        if not re.search(rf"^ +\**{name}: \S", function.__doc__ or "", re.MULTILINE)
    ]
    assert not undescribed


def test_every_key_has_a_docstring():
    bare = [
        f"{owner.__name__}.{key}"
        for owner in CLASSES
        if issubclass(owner, sensorproof.Settings)
        for key in owner.model_fields
        if key not in field_docstrings(owner)
    ]
    assert not bare


def test_help_describes_own_and_inherited_keys():
    shown = pydoc.render_doc(sensorproof.DetectionSettings, renderer=pydoc.plaintext)
    assert "decay: Detection has probability" in shown
    assert "max_sensors: " in shown


def test_a_name_loads_only_what_it_needs():
    script = "import sys, sensorproof; sensorproof.InputError; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "sensorproof.api"} & set(loaded)


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for path in Path(sensorproof.__file__).parent.rglob("*.py"):
        for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.MULTILINE):
            files[name].append(path)
    assert not {name: paths for name, paths in files.items() if len(paths) > 1}
