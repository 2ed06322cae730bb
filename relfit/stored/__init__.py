"""From the annotated fields of a class to its stored form, and back."""
