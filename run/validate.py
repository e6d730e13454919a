"""`python -m run.validate [NAME...]`: repeats the experiments of docs/validation.md."""

import importlib
import pkgutil
import sys

from run import experiments
from run.figures import report


def main(names: list[str]) -> int:
    known = [module.name for module in pkgutil.iter_modules(experiments.__path__)]
    if unknown := set(names).difference(known):
        raise SystemExit(f"No experiment {sorted(unknown)[0]!r}; there are {', '.join(known)}.")
    misses = 0
    for name in names or known:
        print(f"\n## {name}\n", flush=True)
        try:
            misses += report(importlib.import_module(f"run.experiments.{name}").measure())
        except SystemExit as obstacle:
            print(f"\n**NOT RUN.** {obstacle}", flush=True)
            misses += 1
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
