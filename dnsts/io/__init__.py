"""Files, frames and downloads into panels."""
