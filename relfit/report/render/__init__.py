"""A page as text, HTML or a spreadsheet, and the style of its plots."""
