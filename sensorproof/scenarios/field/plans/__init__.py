"""Floor plans: GeoJSON and DXF files, and the floor, sites and points that they describe."""
