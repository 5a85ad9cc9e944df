"""Lost sales with stock that expires (De Moor, Gijsbrechts and Boute 2022)."""
