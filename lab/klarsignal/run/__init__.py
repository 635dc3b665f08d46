"""One run, live or replayed: joins the director, the scheduler, a host, the trace and the verdict."""
