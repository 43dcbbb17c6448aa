"""Files that the first release wrote, and the names that it published."""
