"""Which models the data support, and the comparison that holds them."""
