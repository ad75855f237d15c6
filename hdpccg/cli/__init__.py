"""The `hdpccg` command: arguments in, a call to the library, text out. Only this package knows Hydra."""
