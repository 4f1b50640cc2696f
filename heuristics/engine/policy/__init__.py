"""What steers the engine. None of it can make a result wrong."""
