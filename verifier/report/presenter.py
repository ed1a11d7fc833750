"""What a result's own methods call: this module is the `Presenter` of `verifier.reportable`."""

import warnings

from verifier.files import StrPath
from verifier.report.notebook import plot, table
from verifier.report.write import write_reports

__all__ = ["plot", "table", "write"]


def write(result: object, path: StrPath, templates: StrPath | None) -> None:
    for finding in write_reports(result, [path], templates):
        warnings.warn(str(finding), stacklevel=3)
