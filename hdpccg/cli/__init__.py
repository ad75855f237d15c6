"""The `hdpccg` command. Only this package knows Hydra."""
