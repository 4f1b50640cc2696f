"""The Lagrangian relaxation: its knapsacks, its choice of sites, and the ascent."""
