"""The client of the service, for `backlightctl` and for other programs alike."""
