"""The work behind the Calipers, Compare and Ways to look widgets."""
