"""Under the rule that everyone goes to a nearest open site, a set of sites settles the plan."""
