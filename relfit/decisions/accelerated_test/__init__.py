"""The stresses and units of an accelerated test."""
