"""From bytes to prices: sources, text, grids of cells, the values in cells, and layouts."""
