"""`hdpccg train`: joins the job, checks the run folder, and hands over to the experiment's family."""

from __future__ import annotations

import logging
from importlib import import_module
from pathlib import Path

from hdpccg.cli.config import RunConfig
from hdpccg.cli.machine import start_engine
from hdpccg.runs.folder import RunFolder
from hdpccg.runs.processes import join_processes


def run(config: RunConfig) -> None:
    engine, folder = start_engine(config), RunFolder(Path(config.run_dir).expanduser())
    with join_processes(engine.device) as group:
        if not group.leads:
            logging.getLogger("hdpccg").setLevel(logging.ERROR)
        group.by_leader(lambda: folder.check_writable(config.resume, config.overwrite))
        import_module(f"hdpccg.cli.train_{config.family()}").train(config, engine, folder, group)
