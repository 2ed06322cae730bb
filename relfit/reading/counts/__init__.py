"""Tables of lots: units, hours and failures."""
