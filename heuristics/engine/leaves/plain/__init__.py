"""The leaf for a single capacity: transport prices, whole knapsacks and beams."""
