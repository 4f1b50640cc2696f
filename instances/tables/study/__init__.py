"""Stage 4, fields to a study: joined by id, priced, and with its rules."""
