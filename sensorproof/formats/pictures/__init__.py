"""Floor plans that are only pictures: images, PDF pages, SVG and robots' occupancy maps."""
