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
    handlers:
      file:
        filename: ${hydra.job.name}.log # unused, but Hydra's own value fails on a folder with ${ in its name
  hydra_logging:
    handlers:
      console:
        stream: ext://sys.stderr
