"""Every part number or lot in a file, fitted separately."""
