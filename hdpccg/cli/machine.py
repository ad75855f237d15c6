"""Applies the settings that choose the hardware."""

from __future__ import annotations

import torch

from hdpccg.chart.engine import Engine, choose_device
from hdpccg.cli.config import Machine
from hdpccg.errors import check_range
from hdpccg.runs.processes import own_device


def start_engine(config: Machine) -> Engine:
    if config.threads is not None:
        check_range("threads", config.threads, 1, 1024)
        torch.set_num_threads(config.threads)
    return Engine.choose(own_device(choose_device(config.device)), config.backend.value, config.memory_mb)
