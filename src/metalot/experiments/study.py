"""What experiments and tunings share: problems, their instances, seeds and a reference."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from metalot.experiments.description import Description, StudyFile
from metalot.experiments.identity import CodeBook, anchored
from metalot.experiments.settings import Setting, method_of, setting_of
from metalot.experiments.subjects import Case, Context, Subject, subjects_of
from metalot.files.documents import read_document
from metalot.method import Method
from metalot.registry import announce_code
from metalot.validation import validate

REFERENCE_SEED = 0
File = TypeVar("File", bound=StudyFile)


class Study(Generic[File]):
    """Paths are relative to the file, or for a dict to the working directory."""

    def __init__(self, description: Description, model: type[File], allow_code: bool = True) -> None:
        if isinstance(description, Mapping):
            self.source, self.folder, values = "the description", Path(), description
        else:
            path = Path(description)
            self.source, self.folder, values = str(path), path.parent, read_document(path)
            announce_code(values, path, allow_code)
        self.file = validate(model, values, self.source, "key")
        self.seeds = list(dict.fromkeys(self.file.seeds))
        self._context = Context(self.source, self.folder, CodeBook(), allow_code)
        self.subjects = subjects_of(self.file, self._context)

    def cases(self) -> Iterator[Case]:
        for subject in self.subjects:
            yield from subject.cases()

    def setting(self, entry: Mapping[str, Any], place: str, subject: Subject) -> Setting:
        return setting_of(entry, place, subject, self.file, self._context)

    def method(self, method: object, subject: Subject) -> Method:
        return method_of(anchored(method, self.folder), {}, f"{self.source}: method", subject, self._context)

    def references(self) -> list[Setting]:
        """The reference on each problem, if there is one."""
        given = self.file.reference
        if given is None:
            return []
        entry = given if isinstance(given, Mapping) else {"method": given}
        settings = [self.setting(entry, "reference", subject) for subject in self.subjects]
        for setting in settings:
            setting.ensure_fit()
        return [replace(setting, name=f"{setting.name} (reference)") for setting in settings]
