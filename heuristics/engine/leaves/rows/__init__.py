"""The leaf for any rows, and for split customers: a small simplex, beams and enumeration."""
