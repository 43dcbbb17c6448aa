"""The edges: udev, i2c-dev, evdev, DRM, the class device, systemd and D-Bus."""
