"""The SQLite store of an output folder.

Runs are keyed by the content of their instance and setting, and are never overwritten. The *plan* lists the
instances and settings of the latest description; what falls out of it stays stored, but out of sight.
"""

import json
import platform
import sqlite3
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from metalot.errors import InputError
from metalot.files.atomic import make_folder

STORE_FORMAT = 2
STORE_NAME = "results.sqlite"
_FORMAT_1 = """
BEGIN;
CREATE TABLE instances (id INTEGER PRIMARY KEY, name, digest, factors, document, UNIQUE (name, digest));
CREATE TABLE settings (id INTEGER PRIMARY KEY, digest UNIQUE, method, options);
CREATE TABLE versions (id INTEGER PRIMARY KEY, versions UNIQUE);
CREATE TABLE runs (
    instance INTEGER, setting INTEGER, seed INTEGER, status, sense, objective, bound, gap, evaluations, seconds,
    stopped_by, failure, solution, history, remarks, versions INTEGER, UNIQUE (instance, setting, seed)
);
CREATE TABLE plan_instances (position INTEGER PRIMARY KEY, instance INTEGER UNIQUE);
CREATE TABLE plan_runs (position INTEGER PRIMARY KEY, setting INTEGER, name, seed INTEGER, is_reference);
PRAGMA user_version = 1;
COMMIT;
"""
_TO_FORMAT_2 = """
BEGIN;
ALTER TABLE plan_instances ADD problem DEFAULT '';
ALTER TABLE plan_instances ADD optimum;
ALTER TABLE plan_instances ADD best_known;
ALTER TABLE plan_runs ADD problem DEFAULT '';
CREATE INDEX instances_by_digest ON instances (digest);
CREATE TABLE requests (digest PRIMARY KEY, setting INTEGER);
CREATE TABLE notes (name PRIMARY KEY, value);
INSERT INTO notes VALUES (
    'format 1 rows',
    '[' || (SELECT ifnull(max(id), 0) FROM instances) || ',' || (SELECT ifnull(max(id), 0) FROM settings) || ']'
);
PRAGMA user_version = 2;
COMMIT;
"""
# A reader leaves the file as it is. SQLite looks for a name among the temporary tables first.
_AS_FORMAT_2 = """
PRAGMA temp_store = MEMORY;
CREATE TEMP VIEW plan_instances AS
    SELECT *, '' AS problem, NULL AS optimum, NULL AS best_known FROM main.plan_instances;
CREATE TEMP VIEW plan_runs AS SELECT *, '' AS problem FROM main.plan_runs;
CREATE TEMP TABLE notes (name, value);
"""
# CROSS JOIN fixes the order of the loops, so that rows stream in the plan's order without a sort.
PLANNED = "plan_instances AS planned CROSS JOIN plan_runs AS step ON step.problem = planned.problem"
MATCHING = "runs.instance = planned.instance AND runs.setting = step.setting AND runs.seed = step.seed"
FINISHED = f"{PLANNED} CROSS JOIN runs ON {MATCHING}"
_PAGE = 2000


class Step(NamedTuple):
    """A run that the plan has for every instance of a problem."""

    setting: int
    name: str
    seed: int
    is_reference: bool
    problem: str


class Planned(NamedTuple):
    """An instance in the plan, with what is known of its optimum."""

    instance: int
    problem: str
    optimum: float | None
    best_known: float | None


class Store:
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self.sql, self.path = connection, path
        self._versions: int | None = None

    def instance_row(self, name: str, digest: str, factors: str, document: str, taken: Container[int]) -> int:
        """The row of that content. An instance that was moved or renamed takes over its row, unless that is taken."""
        query = "SELECT id, name FROM instances WHERE digest = ? ORDER BY name != ?"
        for number, known in self.sql.execute(query, [digest, name]).fetchall():
            if known == name or number not in taken:
                self.sql.execute(
                    "UPDATE instances SET name = :name, factors = :factors, document = :document "
                    "WHERE id = :id AND (name != :name OR document != :document)",
                    {"id": number, "name": name, "factors": factors, "document": document},
                )
                return number
        return self._insert("instances", (name, digest, factors, document))

    def requested(self, request: str) -> int | None:
        """The setting that this request has stood for before."""
        known = self.sql.execute("SELECT setting FROM requests WHERE digest = ?", [request]).fetchone()
        return known and known[0]

    def add_setting(self, digest: str, method: str, options: dict[str, Any]) -> int:
        with self.sql:
            known = self.sql.execute("SELECT id FROM settings WHERE digest = ?", [digest]).fetchone()
            return known[0] if known else self._insert("settings", (digest, method, json.dumps(options)))

    def bind(self, request: str, setting: int) -> dict[str, Any]:
        """Let the request stand for the setting from here on, and return all the options of that."""
        with self.sql:
            self.sql.execute("INSERT OR IGNORE INTO requests VALUES (?, ?)", [request, setting])
        return json.loads(self.sql.execute("SELECT options FROM settings WHERE id = ?", [setting]).fetchone()[0])

    def set_plan(self, instances: Iterable[Planned], steps: Iterable[Step], measure: str) -> None:
        with self.sql:
            self.sql.execute("DELETE FROM plan_instances")
            self.sql.execute("DELETE FROM plan_runs")
            self.sql.execute("DELETE FROM notes WHERE name = 'tuning'")
            self.sql.executemany("INSERT INTO plan_instances VALUES (NULL, ?, ?, ?, ?)", instances)
            self.sql.executemany("INSERT INTO plan_runs VALUES (NULL, ?, ?, ?, ?, ?)", steps)
            self.set_note("measure", measure)

    def set_note(self, name: str, value: object) -> None:
        with self.sql:
            self.sql.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", [name, json.dumps(value)])

    def note(self, name: str) -> Any:
        known = self.sql.execute("SELECT value FROM notes WHERE name = ?", [name]).fetchone()
        return known and json.loads(known[0])

    def document(self, instance: int) -> str:
        return self.sql.execute("SELECT document FROM instances WHERE id = ?", [instance]).fetchone()[0]

    def add_runs(self, rows: Iterable[tuple[Any, ...]]) -> None:
        versions = self._versions = self._versions or self._add_versions()
        with self.sql:
            self.sql.executemany(f"INSERT OR IGNORE INTO runs VALUES ({'?, ' * 15}{versions})", rows)

    def forget_failures(self) -> None:
        with self.sql:
            self.sql.execute(
                f"DELETE FROM runs WHERE rowid IN (SELECT runs.rowid FROM {FINISHED} WHERE status = 'failed')"
            )

    def counts(self) -> tuple[int, int]:
        """The runs in the plan that are finished, and all of them."""
        finished, planned = (
            self.sql.execute(f"SELECT count(*) FROM {rows}").fetchone()[0] for rows in (FINISHED, PLANNED)
        )
        return finished, planned

    def missing(self) -> Iterator[tuple[int, str, str, list[tuple[int, int]]]]:
        """Each instance that lacks runs, with its problem, its document and their (setting, seed).

        Any thread may iterate.
        """
        query = f"""
            SELECT DISTINCT step.setting, step.seed FROM {PLANNED} LEFT JOIN runs ON {MATCHING}
            WHERE planned.instance = ? AND runs.rowid IS NULL"""
        with closing(sqlite3.connect(self.path, check_same_thread=False)) as reader:
            position = 0
            while page := reader.execute(
                f"SELECT position, instance, problem FROM plan_instances WHERE position > ? LIMIT {_PAGE}", [position]
            ).fetchall():
                position = page[-1][0]
                for _, instance, problem in page:
                    if wanted := reader.execute(query, [instance]).fetchall():
                        (document,) = reader.execute(
                            "SELECT document FROM instances WHERE id = ?", [instance]
                        ).fetchall()[0]
                        yield instance, problem, document, wanted

    def _add_versions(self) -> int:
        packages = {name: version(name) for name in ("metalot", "numpy", "scipy", "numba", "highspy", "deap")}
        text = json.dumps({**packages, "python": platform.python_version()})
        with self.sql:
            known = self.sql.execute("SELECT id FROM versions WHERE versions = ?", [text]).fetchone()
            return known[0] if known else self._insert("versions", (text,))

    def _insert(self, table: str, values: Sequence[Any]) -> int:
        return self.sql.execute(f"INSERT INTO {table} VALUES (NULL{', ?' * len(values)})", values).lastrowid or 0


@contextmanager
def open_store(folder: Path, writing: bool = False) -> Iterator[Store]:
    """One process at a time may write, and any number may read beside it."""
    path = folder / STORE_NAME
    if not writing and not path.is_file():
        raise InputError(f"{folder}: holds no {STORE_NAME}; `metalot run` makes one")
    try:
        with ExitStack() as stack:
            if writing:
                make_folder(folder)
                _lock(stack.enter_context(closing(sqlite3.connect(folder / "lock", timeout=0))), folder)
            connection = stack.enter_context(closing(sqlite3.connect(path, timeout=30)))
            _ensure_format(connection, path, writing)
            if writing:
                connection.execute("PRAGMA journal_mode = WAL")
                connection.execute("PRAGMA synchronous = NORMAL")
                stack.callback(_leave_one_file, connection)
            yield Store(connection, path)
    except sqlite3.Error as error:
        advice = "; the finished runs are kept, so make room and run again" if _lacks_room(error) else ""
        raise InputError(f"{path}: {error}{advice}") from None


def _lock(connection: sqlite3.Connection, folder: Path) -> None:
    """The operating system releases SQLite's lock however the process ends."""
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise InputError(
            f"{folder}: in use by another metalot process; wait for it, or choose another folder"
        ) from None


def _ensure_format(connection: sqlite3.Connection, path: Path, writing: bool) -> None:
    (found,) = connection.execute("PRAGMA user_version").fetchone()
    if found == 0 and writing and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        connection.executescript(_FORMAT_1)
        found = 1
    if found == 1:
        connection.executescript(_TO_FORMAT_2 if writing else _AS_FORMAT_2)
    elif found != STORE_FORMAT:
        raise InputError(f"{path}: this metalot reads store formats 1 and {STORE_FORMAT}, not {found}")


def _leave_one_file(connection: sqlite3.Connection) -> None:
    """Out of WAL mode, a finished store can be copied by itself and read from a read-only folder."""
    with suppress(sqlite3.Error):
        connection.execute("PRAGMA busy_timeout = 0")
        connection.execute("PRAGMA journal_mode = DELETE")


def _lacks_room(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
