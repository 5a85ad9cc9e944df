"""One site behind an unreliable supplier, and the approximations of demand over a random lead time."""
