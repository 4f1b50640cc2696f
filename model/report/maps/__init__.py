"""Maps of plans: for a page, as a picture, and as GeoJSON."""
