"""Property files as pytest's collectors, and properties as its tests."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from cslcheck.api.answers import Answers
from cslcheck.api.expectations import has_expectation
from cslcheck.api.languages import PROPERTY_ENDINGS, ending, read_model_file
from cslcheck.api.spaces import Spaces
from cslcheck.csl.formulas import PropertyFile
from cslcheck.csl.reader import read_properties
from cslcheck.engines import default_precision
from cslcheck.errors import Error
from cslcheck.plugin.models import model_for
from cslcheck.report.margins import complaint, explanation
from cslcheck.syntax.diagnostics import Source
from cslcheck.syntax.nesting import deep_stack
from cslcheck.syntax.source import read_source


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if ending(file_path.name) in PROPERTY_ENDINGS:
        return CslFile.from_parent(parent, path=file_path)
    return None


class CslFile(pytest.File):
    """Its properties share one model, which is read when the first of them runs."""

    source: Source
    properties: PropertyFile
    spaces: Spaces

    def collect(self) -> Iterator[CslProperty]:
        try:
            with deep_stack():
                self.source = read_source(self.path)
                self.properties = read_properties(self.source)
        except Error as error:
            raise self.CollectError(str(error)) from None
        taken = {entry.name for entry in self.properties.properties}
        for index, entry in enumerate(self.properties.properties):
            name = entry.name or str(index + 1)
            while not entry.name and name in taken:
                name += "_"
            yield CslProperty.from_parent(self, name=name, file=self, index=index)

    def setup(self) -> None:
        try:
            with deep_stack():
                name = str(model_for(self.source, self.path))
                self.spaces = Spaces(name, read_model_file(name), {}, reduce=True)
                _ = self.spaces.space(self.properties.mentioned).chain
        except Error as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None

    def teardown(self) -> None:
        """pytest keeps its collectors to the end, and a chain can be large."""
        vars(self).pop("spaces", None)


class CslProperty(pytest.Item):
    """It is bound on its own, so that a mistake in one property fails no other."""

    def __init__(self, *, file: CslFile, index: int, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._file, self._index = file, index
        self._entry = file.properties.properties[index]
        self.add_marker("csl")

    def runtest(self) -> None:
        try:
            with deep_stack():
                failure = self._failure()
        except Error as error:
            failure = str(error)
        if failure is not None:
            warnings = "\n".join(self._file.spaces.warnings(search=False))
            self.add_report_section("call", "warnings", warnings)
            pytest.fail(failure, pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, self._entry.place.line - 1, f"{self.path.name}: {self.name}"

    def _failure(self) -> str | None:
        file = self._file
        answers = Answers(
            file.spaces, file.properties, {}, default_precision("auto"), [self._index]
        )
        (result,) = answers
        test = answers.test(result) if has_expectation(self._entry.comments) else None
        if test is not None and test.outcome == "skipped":
            test = None
        wrong = complaint(result, test)
        if wrong is None:
            return None
        return f"{wrong}\n{self._entry.place}: {explanation(result, test)}"
