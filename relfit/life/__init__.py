"""Lives from counts and censored times: fits, stress laws, comparison and test plans."""
