"""From a part's life to a system's: standby and parts prediction."""
