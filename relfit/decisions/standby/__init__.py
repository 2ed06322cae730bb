"""The life of a system with spares."""
