"""What every method runs on: one deadline, one best plan, and threads or ranks."""
