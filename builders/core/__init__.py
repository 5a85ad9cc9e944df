"""What every model shares: the protocols, the adapter that the verbs call, and all that follows from a step."""
