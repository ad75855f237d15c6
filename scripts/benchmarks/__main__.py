import platform
import sys
import warnings
from importlib import import_module

import torch
from llvmlite.binding import get_host_cpu_name

SECTIONS = ("chart", "train", "parse", "forest", "queries", "commands", "operations", "prose", "scale", "gpu-report")

warnings.filterwarnings("ignore", ".*SentCFG.*arg_constraints")
chosen = sys.argv[1:] or SECTIONS[:4]
if unknown := set(chosen) - set(SECTIONS):
    sys.exit(f"unknown section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
gpu = torch.cuda.get_device_name() if torch.cuda.is_available() else "no GPU"
print(
    f"{platform.machine()} {get_host_cpu_name()}, {torch.get_num_threads()} threads, {gpu}, torch {torch.__version__}"
)
for section in chosen:
    print(f"\n== {section}", flush=True)
    import_module(f"benchmarks.{section.replace('-', '_')}").main()
