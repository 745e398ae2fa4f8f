import json
from pathlib import Path

import click

from metalot.cli.flags import FILE, assignments


@click.command("generate")
@click.argument("problem")
@click.option("--seed", type=int, default=0, metavar="N", help="The seed of the first instance.")
@click.option("--count", type=click.IntRange(1, 10**6), default=1, metavar="N", help="Instances, a seed each.")
@click.option("--set", "options", multiple=True, metavar="NAME=VALUE", help="An option of the generator.")
@click.option("--out", type=FILE, metavar="PATH", help="A .json file for one instance, or a folder.")
def command(problem: str, seed: int, count: int, options: tuple[str, ...], out: Path | None) -> None:
    """Make seeded random instances.

    Without --out they are printed as JSON, one a line. `metalot problems PROBLEM` lists the options.
    """
    from metalot.errors import InputError
    from metalot.files.atomic import ensure_writable, make_folder
    from metalot.files.writers import write_json
    from metalot.loading import generate, instance_document

    settings = assignments(options, "--set")
    first = settings.pop("seed", seed)
    if out and out.suffix and not out.is_dir():
        ensure_writable(out, (".json",))
        if count > 1:
            raise InputError(f"{out}: {count} instances need a folder, not one file")
    for offset in range(count):
        made = generate(problem, seed=first + offset if offset else first, **settings)
        if out is None:
            click.echo(json.dumps(instance_document(made)))
        elif out.suffix and not out.is_dir():
            write_json(out, instance_document(made))
        else:
            make_folder(out)
            write_json(out / f"{made.name}-{first + offset}.json", instance_document(made))
