"""What every service that makes fault trees shares: their `drawing`, and the `openpsa` format."""
