"""Lost sales with any lead time and review period."""
