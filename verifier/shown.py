"""Other names for what `json_form` and `reportable` hold."""

from verifier.json_form import heading, plain
from verifier.reportable import Reportable as Shown

__all__ = ["Shown", "heading", "plain"]
