"""The table of docs/searches.md: for each published plant, what C1 asks, the certified budget, and the floor."""

import statistics
import sys
from pathlib import Path

from verifier import Design, budget

PLANTS = Path(__file__).resolve().parent.parent / "tests" / "designs" / "plants"


def main(names: list[str]) -> None:
    print("| Plant | States | Inputs | C1 | Certified | Floor | Certified / floor |\n|---|---|---|---|---|---|---|")
    ratios: list[tuple[int, float, float]] = []
    for path in [PLANTS / f"{name}.toml" for name in names] or sorted(PLANTS.glob("*.toml")):
        design = Design.load(path)
        B, result = design.to_dict()["plant"]["B"], budget(design)
        figures = [result.paper_peak, result.peak, result.floor]
        if result.paper_peak and result.peak and result.floor:
            ratios.append((len(B[0]), result.paper_peak / result.floor, result.peak / result.floor))
            figures.append(ratios[-1][2])
        cells = [f"{figure:.3g}" if figure else "none" for figure in (*figures, None)[:4]]
        print(f"| {path.stem} | {len(B)} | {len(B[0])} | {' | '.join(cells)} |", flush=True)
    print("\n| Median, in floors | Plants | C1 | Certified |\n|---|---|---|---|")
    groups = {"All": ratios, "One input": [r for r in ratios if r[0] == 1], "Several": [r for r in ratios if r[0] > 1]}
    for label, group in groups.items():
        if group:
            paper, ours = (statistics.median(row[column] for row in group) for column in (1, 2))
            print(f"| {label} | {len(group)} | {paper:.2f} | {ours:.2f} |")


if __name__ == "__main__":
    main(sys.argv[1:])
