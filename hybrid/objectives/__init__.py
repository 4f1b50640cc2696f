"""What the objectives that are no sum of costs need beyond the engine."""
