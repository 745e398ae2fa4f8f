"""What a run is measured from, and in which unit."""

import pytest

import metalot
from metalot.experiments.best_known import read_best_known
from metalot.experiments.measures import suits_percentages, yardstick
from metalot.experiments.sample import read_sample
from metalot.experiments.store import open_store


@pytest.mark.parametrize(
    ("objectives", "sign", "standard", "errors", "in_per_cent"),
    [
        ([110, 100], 1, None, [0.1, 0], True),
        ([90, 100], -1, None, [0.1, 0], True),
        ([-90, -100], 1, None, [0.1, 0], True),
        ([95, 300], 1, (100, "best known"), [-0.05, 2], True),
        ([3e-7, 2e-7], 1, (2e-7, "optimum"), [0.5, 0], True),  # small units are no zero
        ([27, 0], 1, None, [27, 0], False),
        ([27], 1, (0, "reference"), [27], False),
        ([0.5, 1e-17], 1, None, [0.5, 0], False),
        ([0.5], 1, (1e-15, "optimum"), [0.5], False),
        ([8, 0.001], 1, None, [7.999, 0], False),
    ],
)
def test_an_error_is_a_fraction_unless_it_is_measured_from_about_zero(objectives, sign, standard, errors, in_per_cent):
    stick = yardstick(objectives, sign, standard, proved=False)
    assert [stick.error(each) for each in objectives] == pytest.approx(errors)
    assert suits_percentages([stick]) == in_per_cent


def test_known_values_and_measures_change_without_new_runs(study_file, tmp_path):
    def measured(top):
        path = study_file('[[methods]]\nmethod = "exact"\n[[methods]]\nmethod = "guess"\nexcess = 1', 2, top)
        new = metalot.run_experiment(path, out := tmp_path / "out", jobs=1).new
        with open_store(out) as store:
            return new, list(metalot.read_runs(out)), read_sample(store)

    new, runs, sample = measured("")
    assert (new, [run["rank"] for run in runs], sample.relative) == (4, [1, 2, 1, 2], True)
    assert sample.errors.ravel() == pytest.approx([100 * run["error"] for run in runs])

    (tmp_path / "best.csv").write_text("instance,value\nseed=2,1.6\n")
    new, runs, sample = measured('best_known = "best.csv"\nmeasure = "absolute"')
    assert (new, [run["reference"] for run in runs]) == (0, [1, 1, 1.6, 1.6])
    assert (runs[2]["error"], runs[2]["absolute_error"], sample.errors[1, 0, 0]) == pytest.approx((0.25, 0.4, 0.4))

    new, runs, sample = measured("optimum = 0")
    assert [(run["error"], run["error_kind"]) for run in runs] == [(run["objective"], "absolute") for run in runs]
    assert not new and not sample.relative and "Percentages would mislead" in " ".join(sample.remarks)
    with pytest.raises(metalot.InputError, match="no percentages; take absolute or rank"):
        metalot.write_report(tmp_path / "out", measure="relative")
    with pytest.raises(metalot.InputError, match="best_known: names none of the instances"):
        measured("best_known = {other = 1}")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("best.csv", "instance,best\na 1,5\nb.txt,-2.5e1\n"),
        ("best.csv", '"a 1";5\r\n"b.txt";-25\r\n'),
        ("best.txt", "# from the literature\n\na 1   5\nb.txt\t-25\n"),
        ("best.json", '{"a 1": 5, "b.txt": -25}'),
        ("best.toml", '"a 1" = 5\n"b.txt" = -25'),
    ],
)
def test_files_of_best_known_values(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    assert read_best_known(tmp_path / name) == {"a 1": 5, "b.txt": -25}


@pytest.mark.parametrize("line", ["b;2,5", "b,2,3", "b,nan", "b", "a,2"])
def test_a_doubtful_best_known_value_is_refused_with_its_line(line, tmp_path):
    (tmp_path / "best.csv").write_text(f"a,1\n{line}\n")
    with pytest.raises(metalot.InputError, match="line 2"):
        read_best_known(tmp_path / "best.csv")
