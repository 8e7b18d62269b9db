"""Market instruments, their pricing, curves fitted to their quotes, and the comparison of those curves."""
