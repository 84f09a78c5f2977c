"""The exact or simulated cost of a policy, and gaps between methods."""
