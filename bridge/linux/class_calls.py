"""Every system call that class devices need, in one replaceable object."""

import os

from bridge.linux import drm, systemd, ubacklight


class ClassCalls:
    """The kernel module, sysfs, and systemd's store of descriptors."""

    create = staticmethod(ubacklight.create)
    update = staticmethod(ubacklight.update)
    destroy = staticmethod(ubacklight.destroy)
    news = staticmethod(ubacklight.news)
    existing = staticmethod(ubacklight.existing)
    stored = staticmethod(systemd.stored_descriptors)

    def module_is_loaded(self) -> bool:
        return os.path.exists(ubacklight.CONTROL_NODE)

    def has_device(self, name: str) -> bool:
        return (ubacklight.CLASS / name).exists()

    def has_connector(self, connector: str) -> bool:
        return (drm.CLASS / connector).exists()

    def store(self, name: str, descriptor: int) -> None:
        """Have systemd keep a device in being while the service restarts."""
        systemd.notify(f"FDSTORE=1\nFDNAME={name}\nFDPOLL=0", descriptor)

    def unstore(self, name: str) -> None:
        systemd.notify(f"FDSTOREREMOVE=1\nFDNAME={name}")
