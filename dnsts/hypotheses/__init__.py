"""Tests of what the DNS model implies for a whole panel."""
