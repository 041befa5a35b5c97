"""The interior-point method that reads every row in each step."""
