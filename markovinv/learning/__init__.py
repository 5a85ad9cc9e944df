"""A model as an environment for reinforcement learning."""
