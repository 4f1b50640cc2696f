"""The sources of work, and the scheduler that shares the time among them."""
