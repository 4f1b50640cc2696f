"""What is left once the open sites are settled: a site for each customer."""
