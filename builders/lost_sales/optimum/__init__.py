"""The optimal policy: the decision process from review to review, and its Bellman operator."""
