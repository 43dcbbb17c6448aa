"""Monitors: the DDC/CI protocol, discovery, and the link that paces their writes."""
