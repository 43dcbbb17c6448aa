"""Backlights: their requests, their state, the rule for what they show, and the fleet of them."""
