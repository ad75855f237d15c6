"""Training for every family: `api.train`, the presets that configure it, and the one loop that it runs."""
