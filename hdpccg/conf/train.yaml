defaults:
  - family: induced
  - quiet
  - _self_
  - data: files
  - experiment: universal

run_dir: runs/${now:%Y-%m-%d_%H-%M-%S}

hydra:
  sweep:
    dir: ${hdpccg.expanduser:${run_dir}}
    subdir: ${hydra.job.num}
