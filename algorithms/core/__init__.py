"""What several subjects share: passes, tallies, groups, random numbers and supports."""
