"""What runs in, or knows about, a user's desktop. The GNOME extension is in gnome/."""
