"""Plants as the simulation sees them."""
