"""Run folders, atomic files, signals and process groups."""
