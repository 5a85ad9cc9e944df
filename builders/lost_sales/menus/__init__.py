"""Lost sales where every order comes from a short menu."""
