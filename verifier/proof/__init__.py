"""The trusted core: the only code that can certify. It imports no solver; docs/theorem.md is its specification."""
