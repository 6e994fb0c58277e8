"""Score each building as the home of each address, learning the habits of the place."""
