"""Forecasts of demand: a mean and a variance for each item and coming period.

The mean is an exponentially smoothed `level` times the indices of any `season`, and `variance` is a function of the
mean. `forecast` fits the three to the `observations`. `calendar` reads the labels of the periods.
"""
