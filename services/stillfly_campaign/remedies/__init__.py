"""What to change: the least change of one setting that cures a fault. Start at `spec`."""
