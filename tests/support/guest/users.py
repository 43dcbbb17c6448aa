"""Runs commands as the guest's users."""


def as_user(user):
    """Without a session of any kind."""
    return f"setpriv --reuid {user} --regid {user} --init-groups"
