"""Questions that take many runs: soaks, time budgets, shrinking and regression. They return data, and know no page."""
