from typing import Any

import click


@click.command("problems")
@click.argument("problem", required=False)
@click.option("--method", "-m", metavar="M", help="Show the options of this method.")
@click.option("--example", is_flag=True, help="Print only the example file, to save and edit.")
def command(problem: str | None, method: str | None, example: bool) -> None:
    """List the problems, or describe one."""
    from metalot.catalogue import find_method, methods_of
    from metalot.errors import InputError
    from metalot.problem import Table
    from metalot.registry import find_problem, installed
    from metalot.report.terminal import print_table

    if problem is None:
        if method or example:
            raise InputError("--method and --example need a problem's name")
        print_table(Table("Problems", {"name": list(installed()), "summary": [*map(_summary, installed())]}))
        return
    found = find_problem(problem)
    kind: Any = found if isinstance(found, type) else type(found)
    if example:
        if kind.example is None:
            raise InputError(f"{problem}: this problem has no example")
        click.echo(kind.example.read_text(encoding="utf-8"), nl=False)
    elif method:
        print_table(_described(f"Options of {method} (--option)", find_method(kind, method).options_for(kind)))
    else:
        click.echo(f"{kind.name}: {kind.summary()}\n")
        print_table(_described("Fields", kind.instance_type))
        methods = methods_of(kind)
        summaries = [each.summary for each in methods.values()]
        print_table(Table("Methods (--method M shows the options)", {"name": list(methods), "summary": summaries}))
        if kind.generator:
            print_table(_described("Options of `metalot generate` (--set)", kind.generator.options))
        if kind.example:
            click.echo(f"Example, which `metalot solve {problem} example` solves ({kind.example.name}):\n")
            click.echo(kind.example.read_text(encoding="utf-8"))


def _summary(name: str) -> str:
    from metalot.errors import InputError
    from metalot.registry import find_problem

    try:
        return find_problem(name).summary()
    except InputError as error:
        return str(error)


def _described(title: str, model: Any) -> Any:
    from metalot.describing import field_rows
    from metalot.problem import Table

    rows = field_rows(model)
    return Table(title, {key: [row[index] for row in rows] for index, key in enumerate(("name", "default", "meaning"))})
