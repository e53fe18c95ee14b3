"""`python -m benchmarks [NAME ...]` measures the speed and memory targets. Run it alone."""

import importlib
import sys
from pathlib import Path


def available() -> list[str]:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [path.stem for path in modules if "\ndef measure(" in path.read_text(encoding="utf-8")]


def main(names: list[str]) -> int:
    if unknown := set(names) - set(available()):
        print(f"No benchmark {', '.join(sorted(unknown))}. Choose from {', '.join(available())}.")
        return 2
    missed = 0
    for name in names or available():
        print(
            f"\n## {name}\n\n| What | Measured | Target | Detail |\n|---|---|---|---|", flush=True
        )
        for measurement in importlib.import_module(f"benchmarks.{name}").measure():
            print(measurement.row(), flush=True)
            missed += not measurement.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
