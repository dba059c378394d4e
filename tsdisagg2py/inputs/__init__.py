"""From whatever users hold to one checked, immutable Problem."""
