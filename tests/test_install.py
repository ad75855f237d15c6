import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from support import ROOT


def run(*line, **options):
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_works_from_any_folder_without_writing_to_its_own(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "hdpccg", source / "hdpccg", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-compile", *tmp_path.glob("*.whl")
    )
    # The dependencies are borrowed, to save installing torch again. Our own editable link is not followed.
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    installed = {path.relative_to(packages) for path in (packages / "hdpccg").rglob("*") if path.is_file()}
    assert {path.relative_to(source) for path in (source / "hdpccg").rglob("*") if path.is_file()} == installed
    for folder in {(packages / path).parent for path in installed}:
        (folder / "__pycache__").touch()  # stops even root from caching there

    work = tmp_path / "work"
    work.mkdir()
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    options = {"cwd": work, "env": environment | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
    assert "Learned lexicon" in run(
        tmp_path / "env/bin/hdpccg", "train", "backend=torch", "training.max_iterations=1", **options
    )
    run(tmp_path / "env/bin/hdpccg", "report", "checkpoint=runs", **options)
    assert (work / "report.html").exists() and list((tmp_path / "cache").rglob("*.nbi"))
