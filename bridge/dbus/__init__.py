"""The service's side of the system bus."""
