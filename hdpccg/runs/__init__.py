"""What a training run needs around its model: settings, the run folder, stored models, signals and processes."""
