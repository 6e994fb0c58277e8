"""Applications and generators that build models."""
