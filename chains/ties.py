"""When two numbers count as equal, so that a tie goes to the smallest level or order whatever the rounding."""

# Costs that are known by lower and upper bounds are tied if they agree to this share of their size.
COST_TIE = 1e-10
# Probabilities and costs that come from a table or a formula carry less rounding, so they must agree more closely.
# A search that skips such ties then stays well inside a lower bound that allows for `COST_TIE`.
FORMULA_TIE = COST_TIE / 10
