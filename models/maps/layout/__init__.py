"""Derive streets, sides, order, blocks and plausible streets from bare geometry."""
