"""Errors, names, value parsers and files. Every other package may import these."""
