"""The search over sets of sites: the master problem, its branching and its rounding."""
