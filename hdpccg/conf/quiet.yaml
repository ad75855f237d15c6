# @package _global_
# Commands write only where they are told to: no Hydra output folder, log file or change of directory.
hydra:
  output_subdir: null
  run:
    dir: .
  job:
    chdir: false
  job_logging:
    root: null
  hydra_logging:
    handlers:
      console:
        stream: ext://sys.stderr
