"""Stress laws, their designs and their checks, for lives and degradation alike."""
