"""What a run looked like, for a browser.

`scene`, `log` and `journeys` are folds over the events. The live panel shares the first two, and the scripts that show
them. A page is one file, which asks for nothing from anywhere.
"""
