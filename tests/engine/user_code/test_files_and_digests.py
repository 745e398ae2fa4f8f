import functools
import logging
import shutil
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest

import metalot
from metalot.registry import announce_code, import_object
from metalot.user_code.digests import Content, digest


def write(folder, **files):
    for name, text in files.items():
        path = folder / f"{name.replace('__in__', '/')}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    return folder


def function(text, **values):
    scope = {"__name__": "__main__", **values}
    exec(text, scope)
    return scope["f"]


def test_a_file_has_the_name_of_a_plain_import_unless_a_library_has_it(tmp_path):
    write(tmp_path, mine="def f(): pass", random="import random\ndef f(): return random.__file__")
    write(tmp_path, kit__in____init__="", kit__in__part="from .base import f as g\ndef f(): pass", kit__in__base="f=1")
    assert import_object(f"{tmp_path}/mine.py:f").__module__ == "mine"
    assert import_object(f"{tmp_path}/kit/part.py:f").__module__ == "kit.part"
    assert str(tmp_path) not in import_object(f"{tmp_path}/random.py:f")()


def test_files_of_one_name_keep_their_own_neighbours(tmp_path):
    for folder in "ab":
        write(tmp_path / folder, model="from helper import value", helper=f"value = '{folder}'")
    assert [import_object(f"{tmp_path}/{folder}/model.py:value") for folder in "aba"] == list("aba")


def test_a_package_without_an_init_file_is_not_hidden_by_that_of_another_folder(tmp_path):
    write(tmp_path / "a", model="from parts.a import value", parts__in____init__="", parts__in__a="value = 'a'")
    write(tmp_path / "b", model="from parts.b import value", parts__in__b="value = 'b'")
    assert [import_object(f"{tmp_path}/{folder}/model.py:value") for folder in "aba"] == list("aba")


def test_a_file_runs_again_only_after_an_edit_however_deep(tmp_path):
    write(tmp_path, model="from lib.one import value\nbox = [value]", lib__in__one="from lib.two import value")
    write(tmp_path, lib__in__two="value = 1")
    first = import_object(f"{tmp_path}/model.py:box")
    assert import_object(f"{tmp_path}/model.py:box") is first
    write(tmp_path, lib__in__two="value = 2")
    assert import_object(f"{tmp_path}/model.py:box") == [2]


def test_a_class_whose_options_were_never_used_unpickles_elsewhere(tmp_path):
    text = "from metalot.plugin import Options\nclass Unused(Options):\n    size: int = 1\n    'How many.'\n"
    pickled = cloudpickle.dumps(import_object(f"{write(tmp_path, unused=text)}/unused.py:Unused"))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(size='3').size)"
    assert subprocess.run([sys.executable, "-c", code], input=pickled, capture_output=True).stdout.strip() == b"3"


def test_a_files_digest_follows_its_code_and_data_and_not_its_place(tmp_path):
    text = (
        "import pathlib\nHERE = pathlib.Path(__file__).parent\nDATA = (HERE / 'data').read_text()\n"
        "def f():\n    import lazy\n    return DATA, HERE\n"
    )
    here = write(tmp_path / "here", model=text, lazy="x = 1\n", unrelated="")
    (here / "data").write_text("1")
    first = Content.of_file(f"{here}/model.py:f").digest
    for name, changes, same in (
        ("moved", {"unrelated": "y = 1"}, True),
        ("windows", {"model": text.replace("\n", "\r\n")}, True),
        ("edited", {"lazy": "x = 2\n"}, False),
    ):
        there = write(shutil.copytree(here, tmp_path / name), **changes)
        assert (Content.of_file(f"{there}/model.py:f").digest == first) is same, name
    (shutil.copytree(here, tmp_path / "other") / "data").write_text("2")
    assert Content.of_file(f"{tmp_path}/other/model.py:f").digest != first


@pytest.mark.parametrize(
    "make",
    [
        lambda n: function(f"def f(x): return x + {n}"),
        lambda n: function("def f(x): return x + a.sum()", a=np.full(3, n)),
        lambda n: function("def f(x): return [g(y) for y in x]", g=function(f"def f(x, k={n}): return k")),
        lambda n: function(f"class A:\n    def value(self): return {n}\nf = A().value"),
        lambda n: functools.partial(max, {"a", "b", n}),
        lambda n: functools.cache(lambda x: n),
        lambda n: metalot.FunctionProblem(sum, metalot.Real(0, n, size=2)),
        lambda n: metalot.FunctionProblem(sum, metalot.Binary(3), constraints=lambda x: x[n]),
    ],
)
def test_an_objects_digest_follows_its_content(make):
    assert digest(make(1)) == digest(make(1)) != digest(make(2))


def test_what_a_function_does_not_read_and_its_random_state_do_not_count():
    one = function("def f(): return rng.random()", rng=np.random.default_rng(), unused=1)
    assert digest(one) == digest(function("\n\ndef f():\n    return rng.random()", rng=np.random.default_rng()))


def test_code_in_data_is_announced_or_refused(caplog):
    values = {"demand": [1, 2.0], "rules": [3, {"rule": "mark.py:rule"}], "labels": ["a.py"]}
    with caplog.at_level(logging.WARNING, "metalot"):
        announce_code(values, "a.csv")
    assert len(caplog.messages) == 1 and "a.csv names the Python code 'mark.py:rule'" in caplog.text
    with pytest.raises(metalot.InputError, match=r"a\.csv.*mark\.py:rule.*--no-code"):
        announce_code(values, "a.csv", allow_code=False)
