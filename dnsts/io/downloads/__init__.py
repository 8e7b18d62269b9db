"""HTTP requests, with retries and a cache."""
