"""Rebuild the sample reports beside this file. With --picture, also docs/report.png, which needs Chromium."""

import argparse
import os
import shutil
from pathlib import Path

import verifier
from verifier.report.write import write_reports

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent / "examples"
SAMPLES = {
    "cessna": lambda: verifier.check(EXAMPLES / "cessna.toml"),
    "margins": lambda: verifier.margin(EXAMPLES / "cessna.toml", of=["period", "delay", "effectiveness", "command"]),
    "certified": lambda: verifier.check(EXAMPLES / "certification.toml"),
    "refuted": lambda: verifier.check(EXAMPLES / "paper-example-1.toml"),
    "budget": lambda: verifier.budget(EXAMPLES / "budget.toml", shape="exponential"),
    "relaxation": lambda: verifier.relax(EXAMPLES / "relaxation.toml", weights={"error": 1, "input": 4}),
}
DATE = "1797811200"  # fixed, so that a sample changes only when the verifier does


def photograph(report: Path, picture: Path) -> None:
    """The verdict and the claim, and under them the plot of the outputs."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        raise SystemExit("The picture needs Chromium, and there is none on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 960, "height": 800}, device_scale_factor=1.5)
        page.goto(report.as_uri())
        page.add_style_tag(content=".lists, nav, section > :not(figure:nth-of-type(2)) { display: none }")
        bottom = page.evaluate("document.querySelectorAll('figure')[1].getBoundingClientRect().bottom")
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": 960, "height": bottom + 20})
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", action="store_true", help="also take the README's picture")
    arguments = parser.parse_args()
    os.environ.setdefault("SOURCE_DATE_EPOCH", DATE)
    for name, run in SAMPLES.items():
        write_reports(run(), [HERE / f"{name}.html", HERE / f"{name}.tex"])
        print(f"Wrote {name}.html and {name}.tex")
    if arguments.picture:
        photograph(HERE / "cessna.html", HERE.parent / "docs" / "report.png")


if __name__ == "__main__":
    main()
