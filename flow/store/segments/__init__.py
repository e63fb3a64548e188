"""What a segment holds, and how one is written, merged and read in an earlier format."""
