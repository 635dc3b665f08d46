"""What a run came to: outcomes and their causes, budgets, expectations, and the files that record them."""
