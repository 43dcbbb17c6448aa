"""What the service does beyond its mission. Each feature is one folder."""
