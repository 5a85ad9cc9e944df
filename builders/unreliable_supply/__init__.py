"""One site behind an unreliable supplier, and lead-time demand."""
