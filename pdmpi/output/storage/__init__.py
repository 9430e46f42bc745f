"""The results folder: snapshots, checkpoints and history, and reading them again."""
