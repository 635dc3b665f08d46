"""The dispatcher's panel: a run in a browser, live.

`view_state` folds the run's events and takes the page's requests, `controls` lists what can be asked for, and `server`
is the only part with sockets.
"""
