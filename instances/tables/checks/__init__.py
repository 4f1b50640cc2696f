"""Stage 5, doubts. Each stops the run until it is cured or confirmed, and changes nothing."""
