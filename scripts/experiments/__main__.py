import sys
from importlib import import_module

FAMILIES = ("refined", "conversion", "neural", "generative", "loglinear", "transfer", "ordering", "prose")

family, *chosen = sys.argv[1:] or [""]
if family not in FAMILIES:
    sys.exit(f"choose from {', '.join(FAMILIES)}")
tables = {table.__name__: table for table in import_module(f"experiments.{family}").TABLES}
if unknown := set(chosen) - set(tables):
    sys.exit(f"unknown table {', '.join(unknown)}; choose from {', '.join(tables)}")
for name in chosen or tables:
    print(f"\n## {name}\n", flush=True)
    tables[name]()
