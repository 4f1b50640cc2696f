"""The assignment problem on one set of open sites: good plans, and proofs."""
