"""From an amplifier's rows, live or in a file, to an unbroken run on a known clock."""
