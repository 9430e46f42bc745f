"""Life in a batch queue: job scripts, scaling studies, and a check of the installation."""
