"""From a life to a decision: standby, parts prediction and test plans."""
