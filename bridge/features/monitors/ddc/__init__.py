"""Monitors and HDMI panels that speak DDC/CI. Imported only where one is named."""
