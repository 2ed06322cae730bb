"""From bytes to a grid of cells: text, workbooks and the bundled data."""
