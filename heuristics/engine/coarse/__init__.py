"""Very many customers: search on groups of them, and carry plans and multipliers back."""
