"""What any other policy costs: its chain from review to review, and its compiled simulation."""
