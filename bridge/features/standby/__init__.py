"""Takes a display's signal away while its light is out, through an agent in the compositor."""
