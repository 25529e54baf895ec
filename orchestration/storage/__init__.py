"""A run's files: its folder, its lock and its checkpoints. Nothing here imports Ray."""
