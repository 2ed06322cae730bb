"""A fit set against its data: what it leaves out, and the points and bands of its plots."""
