"""Maxim DS3882: a two-lamp CCFL controller with burst and current dimming, and an EEPROM."""

from bridge.chips.ds3882.driver import DS3882

__all__ = ["DS3882"]
