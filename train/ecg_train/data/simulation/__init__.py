"""Hearts and interference that are drawn from formulas."""
