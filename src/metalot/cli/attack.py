import json
import os
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metalot.cli.flags import FILE, assignments, reading_flags, reading_keywords
from metalot.errors import InputError

if TYPE_CHECKING:
    from metalot.result import Result


@click.command("attack")
@click.argument("problem")
@click.argument("file", required=False)
@click.option("--method", "-m", metavar="M", help="The method to attack, or file.py:function.")
@click.option("--option", "-o", "options", multiple=True, metavar="NAME=VALUE", help="An option or budget of it.")
@click.option("--options", "options_file", type=FILE, metavar="FILE", help="Method and options from a file.")
@click.option("--against", default="exact", metavar="M", help="The rival; by default exact.")
@click.option("--against-option", "against_options", multiple=True, metavar="NAME=VALUE", help="One of the rival's.")
@click.option("--vary", multiple=True, metavar="FIELD=LOW:HIGH", help="A field to vary; 0:9 is whole, 0:9.0 real.")
@click.option("--constraint", "constraints", multiple=True, metavar="FILE.py:NAME", help="Admits an instance or not.")
@click.option(
    "--measure",
    type=click.Choice(["ratio", "difference", "effort", "seconds"]),
    help="What to maximise; by default the ratio of the objectives.",
)
@click.option("--seeds", type=int, metavar="N", help="Runs of a random method on each instance; by default 3.")
@click.option("--fresh-seeds", type=int, metavar="N", help="Its runs on the witness; by default 20.")
@click.option("--no-shrink", is_flag=True, help="Leave the witness's numbers as they were found.")
@click.option("--keep", type=int, metavar="N", help="Write N different hard instances, in a folder named as --out.")
@click.option("--timeout", type=float, metavar="S", help="A run that takes longer is a finding.")
@click.option("--seed", type=int, metavar="N", help="Fixes the random numbers.")
@click.option("--time-limit", type=float, metavar="S", help="Stop after this many seconds.")
@click.option("--max-evaluations", type=int, metavar="N", help="Stop after this many instances.")
@click.option("--stagnation", type=int, metavar="N", help="Stop after this many instances without a worse one.")
@click.option("--target", type=float, metavar="X", help="Stop at a figure this high.")
@click.option("--jobs", "-j", type=int, metavar="N", help="Workers; -1 is one for each core.")
@click.option("--checkpoint", type=FILE, metavar="FILE", help="Save the search there, and resume from it.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
@click.option("--out", type=FILE, metavar="PATH", help="A .json file for the witness, or a folder for all instances.")
@click.option("--plot", type=FILE, metavar="FILE", help="Draw both plans in a .png, .svg or .pdf file.")
@reading_flags
def command(problem: str, file: str | None, as_json: bool, out: Path | None, plot: Path | None, **flags: Any) -> None:
    """Find the instance on which a method does worst.

    PROBLEM and FILE are as for `metalot solve`, and give the instance to begin from. Without --vary, all its amounts
    vary around their values. The exit status is 0 with a witness or a finding, 1 with neither and 2 for bad input.
    """
    from metalot.adversary.attacking import attack
    from metalot.adversary.showing import save_attack_plot
    from metalot.cli.answer import stdout_to_stderr
    from metalot.loading import load

    out = out or (Path("hard") if flags["keep"] else None)
    _check_outputs(file, out, plot, flags["keep"])
    reading = reading_keywords(flags)
    keywords = _keywords(flags, reading["allow_code"])
    with stdout_to_stderr() if as_json else nullcontext():
        base = load(problem, file, **reading)
        result = attack(problem, base, progress=sys.stderr.isatty(), **keywords)
    written = []
    try:
        written = _write(out, result) if out else []
        if plot and result.solution:
            save_attack_plot(plot, load(type(base), result.solution["instance"]), result)
    finally:
        # A file that cannot be written must not cost the answer.
        print(json.dumps(result.to_dict(), allow_nan=False)) if as_json else _show(result, written)
        sys.stdout.flush()
    sys.exit(0 if result.solution or result.details["failures"] else 1)


def _check_outputs(file: str | None, out: Path | None, plot: Path | None, keep: int | None) -> None:
    from metalot.files.atomic import ensure_writable

    if plot:
        ensure_writable(plot, (".png", ".svg", ".pdf"))
    if not out:
        return
    witness, folder = _places(out)
    ensure_writable(witness if witness.parent != folder else folder.absolute().with_suffix(".json"), (".json",))
    replaced = [witness, *folder.glob("failures/failure-*.json"), *(folder.glob("hard-*.json") if keep else ())]
    if file and os.path.exists(file) and any(path.exists() and path.samefile(file) for path in replaced):
        raise InputError(f"{file}: --out would overwrite the input; choose another name")
    if (keep or witness.parent == folder) and folder.is_file():
        raise InputError(f"{folder}: is a file, where the instances need a folder")


def _places(out: Path) -> tuple[Path, Path]:
    """The file for the witness, and the folder for the other instances."""
    return (out, out.with_suffix("")) if out.suffix and not out.is_dir() else (out / "worst.json", out)


def _keywords(flags: dict[str, Any], allow_code: bool) -> dict[str, Any]:
    from metalot.files.options import read_options
    from metalot.registry import announce_code

    options_file = flags.pop("options_file")
    options = read_options(options_file) if options_file else {}
    announce_code(options, options_file, allow_code)
    named = options.pop("method", None)
    flags["method"] = flags["method"] or named
    if not flags["method"]:
        raise InputError("--method: name the method to attack; `metalot problems PROBLEM` lists them")
    flags["options"] = options | assignments(flags["options"], "--option")
    flags["against_options"] = assignments(flags["against_options"], "--against-option")
    flags["vary"], flags["shrink"] = _ranges(flags["vary"]), not flags.pop("no_shrink")
    return {name: value for name, value in flags.items() if value is not None}


def _ranges(texts: Iterable[str]) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    for text in texts:
        name, equals, ends = (part.strip() for part in text.partition("="))
        if name in ranges:
            raise InputError(f"--vary {name}: is given twice")
        ranges[name] = [assignments([f"end={end}"], "--vary")["end"] for end in ends.split(":")] if equals else None
        if equals and (len(ranges[name]) != 2 or any(isinstance(end, str) for end in ranges[name])):
            raise InputError(f"--vary {text}: write it as FIELD=LOW:HIGH, such as demand=0:300")
    return ranges


def _write(out: Path, result: "Result") -> list[str]:
    """Write the witness, the kept instances and those of the findings. Returns what to say of them."""
    from metalot.files.atomic import make_folder
    from metalot.files.writers import write_json
    from metalot.loading import INSTANCE_FORMAT

    (witness, folder), details, said = _places(out), result.details, []

    def save(path: Path, fields: dict[str, Any]) -> None:
        make_folder(path.parent)
        write_json(path, {"format": INSTANCE_FORMAT, "problem": details["problem"], **fields})

    if result.solution and not (witness.parent == folder and details["kept"]):
        save(witness, result.solution["instance"])
        said.append(f"The witness is in {witness}.")
    for key, place, stem in (("kept", folder, "hard"), ("failures", folder / "failures", "failure")):
        paths = [place / f"{stem}-{row:0{len(str(len(details[key])))}}.json" for row in range(1, len(details[key]) + 1)]
        for path, entry in zip(paths, details[key], strict=True):
            save(path, entry["instance"])
        if paths:
            said.append(f"Wrote {len(paths)} {stem} instance{'s' * (len(paths) > 1)} as {place / stem}-*.json.")
        if paths and (older := len(set(place.glob(f"{stem}-*.json")) - set(paths))):
            said.append(f"That pattern also matches {older} files that were there before.")
    return said


def _show(result: "Result", written: list[str]) -> None:
    from metalot.adversary.showing import headline
    from metalot.problem import Table
    from metalot.report.summary import respelled
    from metalot.report.terminal import print_line, print_table

    for title, columns in result.tables().items():
        print_table(respelled(Table(title, columns), "_", " "))
    if kept := result.details["kept"]:
        figures = {result.details["measure"]: [each["objective"] for each in kept]}
        print_table(
            Table("Kept", {"instance": range(1, len(kept) + 1), **figures, "proved": [each["proved"] for each in kept]})
        )
    print_line(headline(result), bold=True)
    print_line(
        f"{result.seconds:.3g} s, {result.evaluations:,} instances, seed {result.seed}, stopped by {result.stopped_by}"
    )
    for line in (*result.notes, *written):
        print_line(line)
    for failure in () if written else result.details["failures"]:
        print_line(f"The first instance of a finding ({failure['kind']}): {json.dumps(failure['instance'])}")
