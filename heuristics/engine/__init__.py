"""The Lagrangian engine."""
