"""Stage 1, bytes to cells. Libraries do the work, and nothing here knows what a cell means."""
