"""The timed cases of the Quantitative Verification Benchmark Set, beside Storm's default check.

    MARKOVINV_DATA=folder python benchmarks/goals.py [part of a file name]

Both sides are warm, and neither's model building is counted. Each time is the median of three runs. Ours includes
setting the costs and the targets, but not working out which states a formula names. It takes about five minutes.
"""

import os
import statistics
import sys
from pathlib import Path

import stormpy
from timing import median_seconds, print_machine, verdict

sys.path.append(str(Path(__file__).parents[1] / "tests" / "reference"))
import qvbs


def compare(folder, row):
    """Our seconds, Storm's, and whether our answer agrees with the reference."""
    case = qvbs.build(folder, row)

    def check():
        return stormpy.model_checking(case.storm_model, case.storm_property, only_initial_states=True)

    answer, _ = case.ask(), check()
    ours, storm = median_seconds(case.ask, 3), median_seconds(check, 3)
    name = f"{row['file'].removesuffix('.jani')}, {row['property']}"
    bound = "none" if answer.error_bound is None else f"{answer.error_bound / answer.value:.0e}"
    print(
        f"| {name} | {case.storm_model.nr_states:,} | {ours:.4f} | {storm:.4f} | {ours / storm:.2f} | {bound} |",
        flush=True,
    )
    return ours, storm, qvbs.agrees(answer, row)


def main():
    print_machine()
    folder = Path(os.environ["MARKOVINV_DATA"]) / "qvbs"
    wanted = sys.argv[1] if len(sys.argv) > 1 else ""
    print("| Case | States | Ours, s | Storm, s | Ratio | Relative bound |\n|---|--:|--:|--:|--:|--:|")
    rows = [row for row in qvbs.reference_values(folder) if row["timed"] == "True" and wanted in row["file"]]
    results = [compare(folder, row) for row in rows]
    mean = statistics.geometric_mean(ours / storm for ours, storm, _ in results)
    print(f"Every value agrees with its reference: {verdict(all(agrees for *_, agrees in results))}")
    print(f"Geometric mean of the ratios, {mean:.2f}, is below 1: {verdict(mean < 1)}")
    print(f"No case takes over 3 times Storm's plus 50 ms: {verdict(all(a <= 3 * b + 0.05 for a, b, _ in results))}")


if __name__ == "__main__":
    main()
