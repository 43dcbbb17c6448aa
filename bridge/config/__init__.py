"""The configuration file, and each backlight's settings."""
