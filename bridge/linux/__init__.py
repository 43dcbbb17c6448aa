"""The edges to Linux that the core needs: udev, i2c-dev, DRM, the class device and systemd."""
