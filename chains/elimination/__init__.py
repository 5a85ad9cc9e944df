"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman), accurate in every entry."""
