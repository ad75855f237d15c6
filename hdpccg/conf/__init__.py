"""Hydra presets, installed as `hdpccg.conf`."""
