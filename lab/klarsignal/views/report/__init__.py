"""What a run looked like, for a browser.

`scene`, `log` and `speed_history` are folds over the events. The live panel shares the first two, and the scripts that
show them. A page is one file, which asks for nothing from anywhere.
"""
