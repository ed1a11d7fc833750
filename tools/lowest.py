"""Print each library that the package or an extra needs, pinned to the lowest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [
    need for name, needs in project["optional-dependencies"].items() if name not in ("test", "dev") for need in needs
]
for need in (*project["dependencies"], *extras):
    print(need.replace(">=", "=="))
