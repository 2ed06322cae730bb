"""Results as files: their JSON form, saving it without loss, and opening it again."""
