"""SA-N, SA-F and ITS."""
