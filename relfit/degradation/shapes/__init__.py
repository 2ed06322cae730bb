"""Each specimen follows a curve of some shape. These files fit the shapes, check them, and find lives."""
