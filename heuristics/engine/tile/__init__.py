"""Where sites hold few customers: choose the sites and their customers at once."""
