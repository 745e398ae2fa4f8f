import click


@click.command("compile")
@click.argument("problems", metavar="[PROBLEM]...", nargs=-1)
def command(problems: tuple[str, ...]) -> None:
    """Compile kernels ahead of time, for an image or a cluster.

    PROBLEM is a name or file.py:name; the default is every installed problem. The result is cached beside the code, or
    in NUMBA_CACHE_DIR, and holds for processors of this type.
    """
    import logging
    import time
    from functools import partial

    from metalot.registry import find_problem, installed
    from metalot.warming import warm_up

    found = {name: find_problem(name) for name in problems or installed()}
    notices = logging.getLogger("metalot")
    click.get_current_context().call_on_close(partial(notices.setLevel, notices.level))
    notices.setLevel(logging.ERROR)
    for name, problem in found.items():
        started = time.monotonic()
        ran = warm_up(problem)
        click.echo(f"{name}: {time.monotonic() - started:.1f} s" if ran else f"{name}: has no example to compile with")
