"""`python -m hdpccg` is the command, in the form that `torchrun` takes."""

from hdpccg.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
