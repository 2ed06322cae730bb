"""Posteriors: drawing from them, reading answers off them, and ranking them."""
