"""Files that each release wrote, and the names that it published."""
