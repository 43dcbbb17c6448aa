"""The DDC/CI protocol, the EDID, and the models that are left alone."""
