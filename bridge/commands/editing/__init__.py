"""The commands that change the configuration file."""
