"""Runs islands on Ray: actors, the evaluator pool, the coordinator and its checkpoints."""
